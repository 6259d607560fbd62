"""Everything that differs between Linux, macOS and Windows. It imports nothing else from `ecrf`.

No code outside this package asks which system it runs on, or calls a function that one of the three
lacks. `tests/platform/test_confinement.py` enforces that.

- `files`: replacing, removing, flushing and locking files, and temporary folders.
- `memory`: mapped files, files that processes share, and giving memory back.
- `processes`: signals, child processes and their priority, and the limit on open files.
- `network`: the event loop, and passing a connection to another process.
- `terminal`: the command line, and the encoding of standard output.
"""
