"""The text of addresses, with no data to consult: vocabulary, keys and parsing.

Start with `readings`, which turns what was sent into the readings that the matcher tries.
"""
