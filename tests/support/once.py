"""Set-up that is too slow for each worker of pytest-xdist to repeat."""

import fcntl
import os
import shutil


def made_once(tmp_path_factory, name, make):
    """Return a folder that `make` has filled. The workers share it, under a lock."""
    run_folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        run_folder = run_folder.parent
    folder, complete = run_folder / name, run_folder / f"{name}.complete"
    with (run_folder / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not complete.exists():
            shutil.rmtree(folder, ignore_errors=True)  # An earlier attempt may have failed.
            folder.mkdir()
            make(folder)
            complete.touch()
    return folder
