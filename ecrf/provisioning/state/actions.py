"""The record of what people have done to the data: `actions.jsonl`, with a line for each action.

Lines are only ever added. Each is on the disk before its action is acknowledged.
"""

import contextlib
import json
import os
import time
import uuid
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ecrf.model.times import format_time
from ecrf.platform.files import flush_to_disk, inherit_access
from ecrf.provisioning.state.locks import locked
from ecrf.snapshot.checksums import DamagedFile, read_checked_json, write_checked_json
from ecrf.snapshot.files import remove

_FILE_NAME = "actions.jsonl"


@dataclass(frozen=True)
class Action:
    """One thing that a person did. The fields are stored, and shown, under these names."""

    at: str
    user: str
    client: str  # the network address that the request came from, or "command line"
    action: str  # a short verb, such as "upload" or "accept"
    source: str | None  # None if the action was about no one source
    detail: str  # what was done and how it ended, in words
    version: str | None = None  # the id of the version that it made live, if it did


def append_line(path: Path, content: dict[str, Any]) -> None:
    """Add a line of JSON to a file that several processes share, and flush it to the disk."""
    line = json.dumps(content).encode() + b"\n"
    with locked(path.with_suffix(".lock")), path.open("a+b") as file:
        if file.tell() == 0:
            inherit_access(path, path.parent)
        else:
            file.seek(-1, os.SEEK_END)
            if file.read(1) != b"\n":  # A crash or a full disk has cut the last line short.
                line = b"\n" + line
        file.write(line)
    flush_to_disk(path)


class ActionLog:
    """The actions in one state directory. Several processes may add to it at once."""

    def __init__(self, state_folder: Path) -> None:
        self._path = state_folder / _FILE_NAME
        self._begun_folder = state_folder / "workbench" / "actions-begun"

    def record(
        self,
        *,
        user: str,
        client: str,
        action: str,
        source: str | None,
        detail: str,
        version: str | None = None,
    ) -> None:
        entry = Action(format_time(int(time.time())), user, client, action, source, detail, version)
        append_line(self._path, asdict(entry))

    def note_begun(self, *, user: str, client: str, action: str, source: str, detail: str) -> Path:
        """Store what to record if the server stops before a long action ends.

        Remove the file that is returned once the action has been recorded in the ordinary way.
        """
        path = self._begun_folder / f"{uuid.uuid4().hex}.json"
        entry = Action(format_time(int(time.time())), user, client, action, source, detail)
        write_checked_json(path, asdict(entry))
        return path

    def record_interrupted(self) -> None:
        for path in sorted(self._begun_folder.glob("[!.]*.json")):
            with contextlib.suppress(DamagedFile):
                append_line(self._path, read_checked_json(path).content)
            remove(path)

    def read(self, source: str | None = None) -> list[Action]:
        """Return the actions on one source, or else all, the latest first.

        A line that is damaged is left out.
        """
        actions = []
        with contextlib.suppress(FileNotFoundError), self._path.open("rb") as file:
            for line in file:
                with contextlib.suppress(ValueError, TypeError):
                    actions.append(Action(**json.loads(line)))
        return [action for action in reversed(actions) if source in (None, action.source)]
