"""Replacing a source's files with an upload.

The data folder stays the one place from which sources are read, so an upload ends there, just as
if it had been copied in. Start at `uploader.py`, which takes it through these steps:

1. `places.py` finds where the source's files are, or are to be.
2. `staging.py` makes a copy of the source as it would be with the upload.
3. The compiler child reads that copy and asks the gate (`ecrf.provisioning.upload`).
4. `installing.py` puts the files in place, and then the result is committed.

A dry run, and an upload that cannot be read, stop after step 3. `waiting.py` keeps one that only
lacks a field mapping. `earlier_files.py` keeps what step 4 replaces, for rejecting or rolling back,
and `data_folder.py` puts it back then.
"""
