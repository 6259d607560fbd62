"""The state directory, which holds every version that went live and says which one is live now.

    format.json        the format number, and that of the last version; see formats.py
    live.json          which version is live, what is held, and what is known of each source
    versions/N.json    the sources of version N
    sources/, cache/   see ecrf.snapshot.store
    discrepancies/     see discrepancies.py
    actions.jsonl      see actions.py
    workbench/         see ecrf.workbench
    lock, work.lock    see locks.py
    heartbeat          touched regularly by the server that reads the sources

Nobody holds a lock while they read or compile. They store their files, prepare a `Commit` on top of
the `live.json` that they read, and then apply it under a brief lock. If `live.json` has changed
meanwhile, they prepare the commit again. A version's files are written before anything refers to
them, and `live.json` last of all, so a crash at any moment leaves a whole version live.

Start with `records.py`, which has the contents of the files, and then `directory.py`.

- `history.py` keeps each source's earlier contents, and the one that a person last accepted.
- `new_versions.py` prepares a version, and `choices.py` accepts, rejects and rolls back.
- `damage.py` finds damaged files.
- `pruning.py` deletes what is no longer needed.
"""
