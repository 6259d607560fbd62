"""Comparing two versions of the data: whose calls would go somewhere else?

`ecrf diff` prints the answer, and the gate uses it to hold an upload that does too much harm.
Versions are compared by their answers and not by their features, so new ids, a renamed agency or a
split segment are no change.

Start at `changes.Diff`, which makes the whole comparison with the help of these:

- `areas`: where the boundaries give a different answer, and any new gaps and overlaps.
- `versions`: the addresses of one version that the change can affect, and where they are.
- `addresses`: which old address point is which new one.

`output` turns a `Diff` into JSON, a summary and findings.
"""
