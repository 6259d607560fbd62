"""Keeping each source's form in the state directory, so that it is made only once."""

import contextlib
import hashlib
import json
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ecrf.provisioning.compiler import UpdateJob
from ecrf.snapshot.checksums import DamagedFile, read_checked_json, write_checked_json
from ecrf.sources.discover import FileSource
from ecrf.sources.load import Progress, stamp
from ecrf.workbench.mapping.form import make_form

# A source has one file. This removes those of sources that are gone, and what a crash has left.
_KEEP_SECONDS = 30 * 24 * 3600


def _hash(content: Any) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:32]


def form_id(job: UpdateJob, source: FileSource) -> str:
    """Return a value that changes whenever the source's form would. It reads no data."""
    return _hash([version("ecrf"), source.name, stamp(source, job.data)])


def _path(job: UpdateJob, source: FileSource) -> Path:
    return job.state / "workbench" / "mapping" / f"{_hash(source.name)}.json"


def read_form(job: UpdateJob, source: FileSource, wanted_id: str) -> dict[str, Any] | None:
    """Return None if the stored form is missing, damaged or out of date."""
    try:
        form = read_checked_json(_path(job, source)).content
    except DamagedFile:
        return None
    return form if form["id"] == wanted_id else None


def store_form(progress: Progress, job: UpdateJob, source: FileSource, new_id: str) -> None:
    """Make a source's form and store it. This runs in a child process."""
    path = _path(job, source)
    write_checked_json(path, {"id": new_id} | make_form(progress, job, source))
    for other in path.parent.iterdir():
        with contextlib.suppress(OSError):
            if other.stat().st_mtime < time.time() - _KEEP_SECONDS:
                other.unlink()
