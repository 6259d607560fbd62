"""Presenting findings to the people who will fix them.

Start at `report`, which sorts and groups the findings, and gives their JSON form.

- `files`: writing a report as JSON, CSV, XLSX, GeoPackage or HTML.
- `page`: the HTML report, with its map. `page.html` is its template, with `page.css` and `page.js`.
  `page_contexts` chooses the contexts that it has room for.
- `finding_context`: what to draw around a finding. `context-drawing.js` draws it, in the HTML
  report and in the console.
- `discrepancies`: i3 discrepancy reports, for sending to each data steward.
- `finding_shapes`: looking up the geometry of findings that have only feature ids.
"""
