"""Drafting a profile for layers in an unknown schema, from their values and their fields' names.

A draft is a guess, so it only ever goes into a file for a person to check. Two rules hold
throughout. Values decide which roles a column can have, and a name only chooses among those. And a
choice is stated without doubt only if two kinds of evidence agree, or if the values allow nothing
else.

Start at `draft.py`, which groups like layers and gives each group a `Section`.

- `samples.py`, `value_tests.py` and `field_names.py` say what is known of one column.
- `positions.py` and `zip_codes.py` say where the features are, and what places are near them.
- `streets.py`, `street_parts.py`, `point_parts.py`, `ranges.py` and `places.py` score columns for
  the roles of an address, and `assignment.py` chooses among them. `addresses.py` joins those steps.
- `areas.py` drafts service boundaries and town limits, and `placeholders.py` the row filters.
- `sections.py` holds the result, and `writer.py` writes it as TOML.
"""
