"""MSAG and ALI extracts that are ordinary tables, whatever their columns are called.

Start at `table.py`. `sheets.py` opens the file and finds each sheet's header. `parts.py` lists what
a column can hold, and `headings.py` what its name suggests. `evidence.py` scores each column for
each part by its name and its values, and `assignment.py` makes the best choice for the table as a
whole. `report.py` says what was chosen, and what is in doubt. `aligned.py` reads a printed report,
and `sides.py` finds a range for each side of the street.

No message repeats a cell's text, which may be a customer's name or number.
"""
