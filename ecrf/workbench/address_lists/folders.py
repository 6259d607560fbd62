"""Where lists are kept: `workbench/address_lists/RUN/`, with a RUN for each start of a server.

Replicas may share a state directory. Each holds `RUN.lock` while it runs, so another can tell the
lists that are in use from those that a crash left behind.
"""

import contextlib
import uuid
from collections.abc import Iterator
from pathlib import Path

from ecrf.provisioning.state.locks import LockIsBusy, locked
from ecrf.snapshot.files import make_folder, remove


def _lists_folder(state_folder: Path) -> Path:
    return state_folder / "workbench" / "address_lists"


def remove_abandoned_lists(state_folder: Path) -> None:
    """Remove the lists of every server that is no longer running."""
    for path in list(_lists_folder(state_folder).glob("*")):
        if path.suffix == ".lock":
            continue
        lock = path.with_suffix(".lock")
        with contextlib.suppress(LockIsBusy):
            with locked(lock, wait_seconds=0):
                remove(path)
            remove(lock)


@contextlib.contextmanager
def folder_of_run(state_folder: Path) -> Iterator[Path]:
    """Yield the path of the folder for this server's lists, and remove it afterwards."""
    # The folder is private, because the lists hold customers' addresses.
    make_folder(_lists_folder(state_folder), is_private=True)
    folder = _lists_folder(state_folder) / uuid.uuid4().hex
    lock = folder.with_suffix(".lock")
    try:
        with locked(lock):
            yield folder
    finally:
        remove(folder)
        remove(lock)
