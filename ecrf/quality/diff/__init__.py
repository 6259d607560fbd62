"""Comparing two versions of the data: whose calls would go somewhere else?

`ecrf diff` prints the answer, and the gate uses it to hold an upload that does too much harm.
Versions are compared by their answers and not by their features, so new ids, a renamed agency or a
split segment are no change.

Start at `changes.Diff`, which makes the whole comparison with the help of these:

- `areas`: where the boundaries give a different answer, and any new gaps and overlaps.
- `versions`: the addresses of one version that the change can affect, and where they are.
- `addresses`: which old address point is which new one.
- `renames`: which of the remaining points and ranges have a new address in the same place.
- `address_changes`: what becomes of each point and range, and where its calls go.

`modified` is the one part that goes by ids: it lists the records that were edited.
`output` turns a `Diff` into JSON, a summary and findings.
"""
