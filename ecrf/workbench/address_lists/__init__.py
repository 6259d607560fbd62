"""Validating a table of addresses that a user has sent, as `ecrf validate` does.

`lists` keeps each user's lists, and runs the other two steps in child processes: `columns` finds
out how a table would be read, and `check` validates it. `failures` stores the rows that are not
valid, so that a page of them can be read quickly. The decisions are all made in `ecrf.batch`.
"""
