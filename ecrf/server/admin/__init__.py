"""The admin listener, whose routes are the only ones that change data.

It runs in the first process, on a port of its own, and also serves the console with the views that
act on the data. `listener.py` has the rules that hold for every request, and `context.py` what the
routes share. Each other module has the routes of one task, whose work is in `ecrf.workbench`.
"""
