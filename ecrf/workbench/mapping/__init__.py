"""The field mapping form: a source's profile, for a person to correct without writing TOML.

The form holds the profile's own keys as JSON. The page changes those that it has controls for and
sends them all back, so whatever else a profile says is kept.

- `form.py` makes the form, from the profile in force (`starting_profile.py`) and a draft for the
  layers that it does not describe. `samples.py` adds each column's values, and `labels.py` and
  `advice.py` the plain words.
- `form_store.py` has that done in the background, once for each state of a source's files.
- `profile_text.py` checks the keys that come back, and writes them as TOML.
- `trial.py` reads the files by that text, as the server would.

Nothing here changes a source. The text is saved by uploading it as `profile.toml`.
"""
