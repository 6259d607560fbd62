"""What `ecrf validate` and the MSAG and ALI reader share in reading a table of addresses.

Text is read by `csv_records`, in the encoding that `code_pages` chooses. The rest is read by
`workbooks`, with `xlsx_cells` and `markup_tables`. Both give the `InputRow` of `cells`, which also
undoes what exports do to a value.

A column is judged by its `headings` and by the `shapes` of its values, unless the user names it in
one of the `column_options`. `states` knows the ways in which a state is written.
"""
