"""The review of a held upload: all that it would change, against what is live now.

The diff that is stored with a held upload is cut short. So a child process makes the whole of it
once, with `ecrf.quality.diff`, and stores it in an SQLite file from which a request reads only its
own page. SQLite releases the interpreter lock while it works, so reading delays no call.

- `subject`: which two versions are compared, and at what time. That gives a review its id.
- `queue`: makes a review for each held upload, and deletes those that are no longer needed.
- `build`: the child's work. It gets the lists from `diff_rows` and `edit_rows`, and the map's
  shapes from `borders`.
- `lists`: the lists of a review, and what a row holds.
- `database`: the file's tables, and writing them. `stored` reads them.
- `export`: the lists as CSV, XLSX or GeoPackage.
"""
