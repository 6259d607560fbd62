"""All of `ecrf check`'s findings on the live data, and the exceptions that stewards mark.

A *finding* is one entry of a report. It has one *fault*, or if it lists features that each have the
same thing wrong, a fault for each of them. Counts are of faults, as `ecrf check` prints them. A
fault belongs to the sources of its features, and an exception is marked on faults, for one source.

Start at `service`, which keeps the findings in step with the live version.

In a child process:

- `compute` runs the checks, and writes the `table`.
- `subjects` finds the features that each finding is about, and so its sources.
- `faults` says what identifies a fault from one upload to the next.
- `export` writes a selection of the findings as a file.
- `of_source` gives the findings for the verdict on an upload, which need not be live.

In the server, on whole columns, so that no request takes long:

- `table` is the stored result. `selection` filters and counts it, and `listing` gives its JSON.
- `search` finds words in it, and `places` clusters it for the map.
- `exceptions` stores the exceptions, and `matching` finds the faults that they cover.
- `match_rates` keeps each source's rates for every version.

Under `workbench/findings/` in the state directory, `results/` can be rebuilt, and `exceptions/` and
`match-rates.jsonl` cannot.
"""
