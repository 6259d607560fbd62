"""Run a command of ecrf while a file is open, as it is in Excel: FILE ARGUMENT..."""

import subprocess
import sys
from pathlib import Path

path, *arguments = sys.argv[1:]
with Path(path).open("rb"):
    sys.exit(subprocess.call([sys.executable, "-m", "ecrf", *arguments]))
