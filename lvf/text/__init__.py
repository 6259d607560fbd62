"""Parsing addresses and normalizing their spelling, without consulting an index.

Start with `elements`, which names the parts of an address, and then `readings`. A reading is one
way to assign the words of an address to elements. The matcher tries every plausible reading.

- Parsing: `lines` reads an address that was typed on one line, and lists the modules that help it.
  `numbers` and `streets` split a number or a street that came in one piece, and `numbered_roads`
  reads a street such as "US Hwy 70 Business".
- `local_aliases` describes one row of an operator's table of local spellings.
- Spelling: `keys` reduces text to a key for finding and comparing it. `spelling` says which
  spellings validate. `vocabulary` has the abbreviations that both use.
- `legacy` writes an address as an MSAG or ALI record has it.
"""
