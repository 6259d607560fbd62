"""Finding faults in GIS data, and saying what a new version of it would change.

This is the code behind `ecrf check` and `ecrf diff`, and the gate uses it to judge an upload. None
of it runs while a call is being routed.

- `checks`: the checks. Start here; its docstring says how to add one.
- `catalog`: every check id, with its title and how to fix the fault.
- `harm`: what each finding does to calls, which is the order of every report.
- `diff`: which addresses and areas would route differently under a new version.
- `reports`: findings as JSON, tables, GeoPackages, web pages and i3 discrepancy reports.
- `border_scenarios`: test scenarios generated from service boundaries.
- `settings`: the `[check]` section of the config.

A state has millions of addresses, so the work is done on whole columns (see `arrays`). There are
two views of the data. `features` and `roads` hold the layers as they were read, for checking their
fields and geometry. `address_columns` holds the compiled address indexes that answer calls, and
`contested` finds the addresses in them that only the matcher can route.
"""
