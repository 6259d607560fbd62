"""Schema profiles, and deciding which of them describes a layer.

A profile is a TOML file that maps one schema's layers and fields onto the canonical ones. Start at
`profile.py`, which is the file format. `recognize.py` chooses the rule for each layer, from those
that `candidates.py` finds. `misfits.py` checks a standard's rule against the layer's values.
`source_fields.py` finds that rule's fields in the layer. A layer that no rule describes is left
to `ecrf.sources.drafting`.

To add a state's built-in profile:

1. Write `profiles/STATE.toml`. Every file in that folder is built in under its file name, and
   there is no list to add it to. Copy `oregon.toml` if the schema has only address points, or
   `missouri.toml` if it also has centerlines and boundaries. docs/reference/profile-keys.md
   explains every key.
2. Give each `[[layer]]` a `[layer.table]` with the standard's fields. The table marks the rule as
   a standard's, whose fields may be absent, and the profile whose table has most of a layer's
   fields wins that layer. Use `needs` for fields that tell this schema from similar ones.
   `tests/sources/schema/test_built_in_profiles.py` catches a missing table, and misspelt fields,
   domains and check ids.
3. With `extends`, a built-in profile takes another's domains, constants and rules, but not its
   layers. The domains' names are in the other profile's file, and in any that it extends.
4. In `tests/support/data/schemas.py`, write the demo county in the state's names and add it to
   `STANDARDS`. `tests/sources/schema/test_standards.py` then checks, in every file format, that
   the profile is recognized and that it gives the same answers. If the schema lacks points or
   centerlines, add it to `ONLY_RANGES` or `ONLY_POINTS` there.
5. Add its name to the lists in `docs/profiles.md` and `README.md`.
   `test_built_in_profiles.py` fails until step 4 is done and `docs/profiles.md` has the name.

The text of the built-in profiles, comments included, is part of the id of every source that is
read without a profile of its own. After any edit, such a source counts as changed when it is next
read.
"""
