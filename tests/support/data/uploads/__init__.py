"""Uploads for measuring the gate: two `counties`, and `ordinary` and `harmful` edits to them."""
