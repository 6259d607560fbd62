"""What `ecrf inspect` finds out: how each layer is read, or would be under a drafted profile.

`survey.py` opens the data, and recognizes or drafts each layer. `trial.py` then reads each layer as
the server would, which shows whether that reading is of any use.
"""
