"""Print which locks can be taken while another is held, and after it has been released."""

from pathlib import Path

from ecrf.provisioning.state.locks import LockIsBusy, locked

KINDS = {"shared": True, "exclusive": False}
path = Path("lock")


def available():
    for kind, is_shared in KINDS.items():
        try:
            with locked(path, is_shared=is_shared, wait_seconds=0):
                yield kind
        except LockIsBusy:
            pass


for held, is_shared in KINDS.items():
    with locked(path, is_shared=is_shared):
        path.read_bytes()  # A backup must be able to copy it.
        print(held, list(available()))
print("none", list(available()))
