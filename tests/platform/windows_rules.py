"""Run ecrf on Linux, and report each rename or removal that Windows would refuse.

Windows refuses one while the file, or any file in the folder, is open. Wine allows some of these.
"""

import contextlib
import os
import sys
from pathlib import Path

from ecrf.cli.main import main

COMPLAINT = "Windows would refuse"


def open_files():
    for descriptor in list(Path("/proc/self/fd").iterdir()):
        with contextlib.suppress(OSError):
            if descriptor.is_file():
                yield descriptor.readlink()


def complain_if_open(event, arguments):
    if event == "os.rename":
        paths = arguments[:2]
    elif event == "shutil.rmtree" or (event == "os.remove" and arguments[1] == -1):
        paths = arguments[:1]
    else:
        return
    for path in paths:
        for file in open_files():
            if file.is_relative_to(Path(os.fsdecode(path)).resolve()):
                print(f"{COMPLAINT} {event} of {path}, since {file} is open", file=sys.stderr)


if __name__ == "__main__":
    sys.addaudithook(complain_if_open)
    main()
