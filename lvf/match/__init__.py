"""The address matcher. `matcher` runs its steps, and `result` describes the `Match` that it gives.

1. `scope` resolves the place that a reading names, and grades each place in the data against it.
2. `retrieve` finds candidate records, which `compare_street` and `compare_details` grade.
3. `select` keeps the candidates that no other beats. With none, `fallback` finds a street or town.

`validate` and `suggest` are views of a `Match`. docs/routing.md states the rules.
"""
