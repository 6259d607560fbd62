"""Keeping the served data current: watching sources, judging changes, and storing versions.

A reload passes through the modules in this order, so start with the first:

1. `provisioner.py` runs in the server, and notices that a source has changed.
2. `compiler.py` starts a child process, so that the work cannot slow or crash the server.
3. `update.py`, in that process, reads each changed source and compiles it.
4. `gate.py` decides which changes may go live, and which are held for a person to accept.
5. `state.py` stores the new version and marks it as live. The provisioner then swaps to it.

`discrepancy_store.py` keeps the discrepancy reports, which also live in the state directory.
"""
