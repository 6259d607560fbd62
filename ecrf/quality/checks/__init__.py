"""The checks that `ecrf check` runs. Start at `run`, which lists them all.

A check is a function that takes a `CheckContext` and yields a `Finding` for each fault. Most come
from section 13 of the Missouri NG9-1-1 GIS Data Standard, cited here as "Missouri".

- `boundaries`: gaps and overlaps of polygons, the provisioning boundary, SIP URIs.
- `copied_uris`: a PSAP's boundary with another PSAP's URI.
- `duplicates`: ids and addresses that occur twice.
- `attributes`: fields that contradict other fields, or the feature's position.
- `ranges`: the address ranges of centerlines.
- `topology`: how centerlines are drawn and joined.
- `points_on_roads`: address points against their centerlines.
- `dated_roads`: centerlines that are not in force, though their address points are.
- `unrouted` and `ambiguous_addresses`: addresses whose calls would not reach their own agency.
- `synchronization`: MSAG and ALI records against the GIS data.

Faults in a single value, such as a bad date, are found while a layer is read (`ecrf.sources`). The
service boundaries' own gaps and overlaps are found while compiling (`ecrf.snapshot.compile`). `run`
puts those findings in the report too, and their ids are in the same catalog.

To add a check:

1. Write the function, in the module for its topic. Work on whole columns, because a state has
   millions of rows. `context.points`, `context.roads` and `context.roads.sides` offer the columns
   (see `ecrf.quality.features` and `ecrf.quality.roads`), and turn rows into findings:

       def find_huge_numbers(context: CheckContext) -> Iterator[Finding]:
           points = context.points
           yield from points.findings(
               check="huge-number",
               severity="warning",
               rows=np.flatnonzero(points.numbers("number") > 99_999),
               message=lambda row: f"{points.describe(row)} has more than five digits",
           )

   For a fault that several features share, use `group_findings` instead. Coordinates are in
   `context.point_positions`.

   Any layer may be empty. Use "critical" with care: it makes `ecrf check` exit with 1, and a strict
   gate hold the upload.
2. Register the function in `run`: in `_STANDARD_CHECKS`, or in `_ON_REQUEST` if it should run
   only on request. `[check] skip`, exceptions and every report format then work with no more code.
   An exception takes only the marked feature out of a finding. If a mark on any one feature of a
   group should except them all, list the id in `ecrf.snapshot.compile.exception_codes`.
3. Add its id to `ecrf.quality.catalog`, with a title and advice on how to fix the fault. Reports
   follow the catalog's order. tests/quality/test_catalog.py fails until you add it. Then run
   `make docs`, which regenerates the manual's table of checks.
4. Add a `Case` to `CASES` in tests/quality/checks/test_checks.py. It plants the fault in a clean
   county, and also a near miss that the check must not report. "Tests" in
   docs/architecture.md says how to run one file.
5. Decide how its harm is judged, in `ecrf.quality.harm.judge`. A fault of an address point is
   judged by a call from its address. Any other does no harm unless it is given a judge there.

If one of i3's kinds of GIS problem fits the check, list it in `ecrf.quality.reports.discrepancies`.
"""
