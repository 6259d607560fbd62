"""What the console's signed-in users do with the data, with no HTTP in it.

`ecrf.server.admin` has the routes, and calls these packages. All that they store is under
`workbench/` in the state directory. Anything slow runs in a child process, through `background.py`,
because the process of the admin listener also answers calls.

- `uploads/` receives a source's files, has the gate judge them, and puts them in place.
- `mapping/` drafts a field mapping for files in an unknown schema, and saves the corrected one.
- `review/` lists all that a held upload would change.
- `findings/` runs the data checks on the live version, and keeps the stewards' exceptions.
- `address_lists/` validates a table of addresses.
- `discrepancies/` finds the sources that each discrepancy report is about.
"""
