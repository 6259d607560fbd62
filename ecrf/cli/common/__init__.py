"""What several commands share.

`options` declares the common options and turns them into a Config, `loading` compiles the data
for one run of a command, and `output` prints. `services` checks `--service` against the data.
"""
