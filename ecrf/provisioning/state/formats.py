"""The state directory's format number, and reading `live.json` in format 1.

Format 2 adds a checksum to every file, a copy of those that cannot be rebuilt, and each source's
own history and held upload. Each file shows by itself which format it is in, and both are read. So
the migration, which `ecrf.provisioning.repair` does, can stop at any point and go on later.
"""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ecrf.model.problems import InputError
from ecrf.provisioning.state.history import infer_history
from ecrf.provisioning.state.records import HeldUpload, LiveState, SeenSource, Version
from ecrf.snapshot.checksums import (
    DamagedFile,
    begins_with_checksum,
    read_checked_json,
    write_checked_json,
)

FORMAT = 2

LIVE_KEYS_IN_FORMAT_1 = ("number", "given", "seen", "held")
VERSION_KEYS_IN_FORMAT_1 = ("number", "created", "sources", "mappings", "change_sets")

_FORMAT_FILE = "format.json"
# A new volume has hidden files or `lost+found` in it, and Windows Explorer adds files of its own
# to a folder. Both still count as empty.
_IGNORED_NAME_PREFIXES = (".", "lost+found", "desktop.ini", "Thumbs.db")


def read_format(folder: Path) -> int:
    """Return the directory's format number, or raise DamagedFile."""
    path = folder / _FORMAT_FILE
    number = read_checked_json(path, format_1_keys=["format"]).content.get("format")
    if not isinstance(number, int) or number < 1:
        raise DamagedFile(path, "it has no format number")
    return number


def write_format(folder: Path) -> None:
    """Mark the directory as being in this format, which keeps earlier releases out of it."""
    try:
        if read_format(folder) == FORMAT:
            return
    except DamagedFile:
        pass
    write_checked_json(folder / _FORMAT_FILE, {"format": FORMAT})


def note_last_version(folder: Path, number: int) -> None:
    """Record the live version's number, which shows if its files and `live.json` are all lost."""
    write_checked_json(folder / _FORMAT_FILE, {"format": FORMAT, "last_version": number})


def read_last_version(folder: Path) -> int:
    """Return the number that `note_last_version` last recorded, or zero."""
    try:
        return int(read_checked_json(folder / _FORMAT_FILE).content.get("last_version", 0))
    except DamagedFile:
        return 0


def check_format(folder: Path, create: bool) -> None:
    """Raise InputError unless this release can use the folder as a state directory.

    With `create`, a missing or empty folder is first made into one.
    """
    try:
        found = read_format(folder)
    except DamagedFile:
        _refuse_newer_format(folder, _read_unchecked_format(folder))
        if (folder / "live.json").exists() and (folder / "versions").is_dir():
            return  # It is a state directory, and the next repair writes the file again.
        if not create:
            raise InputError(f"{folder} is not a state directory") from None
        own_names = (*_IGNORED_NAME_PREFIXES, _FORMAT_FILE, "lock", "work.lock", "heartbeat")
        if not all(path.name.startswith(own_names) for path in folder.glob("*")):
            raise InputError(
                f"{folder} is not a state directory; give a new or empty folder"
            ) from None
        folder.mkdir(parents=True, exist_ok=True)
        write_format(folder)
        return
    _refuse_newer_format(folder, found)


def _read_unchecked_format(folder: Path) -> int:
    """Return the number in a file that a later release may have laid out otherwise, or zero.

    A file that begins as ours do, and fails its checksum, is damaged whatever number it has.
    """
    try:
        data = (folder / _FORMAT_FILE).read_bytes()
        return 0 if begins_with_checksum(data) else int(json.loads(data)["format"])
    except (OSError, ValueError, KeyError, TypeError):
        return 0


def _refuse_newer_format(folder: Path, found: int) -> None:
    if found > FORMAT:
        raise InputError(
            f"{folder} is in format {found}, from a newer release; this one reads formats up to"
            f" {FORMAT}. Nothing in it was changed. Upgrade, or give another folder"
        )


def live_state_from_format_1(content: dict[str, Any], versions: Iterable[Version]) -> LiveState:
    """Convert `live.json`. If the live version is not among `versions`, its sources stay empty."""
    sources_by_number = {version.number: version.sources for version in versions}
    # Format 1 stored a version only to make it live, and had no checksum. So a lower number than
    # the newest is damage, or a crash, and must not bring back what was rolled back.
    number = max(content["number"], *sources_by_number, 0)
    # Format 1 held all changes as one. Each is judged again on its own by the next reload.
    held = content["held"] or {"changes": {}}
    uploads = [
        HeldUpload(
            source=name,
            changes={name: source_id},
            id=held["version"],
            reasons=held["reasons"],
            diff=held["diff"] if position == 0 else {},
            judged_against="",
        )
        for position, (name, source_id) in enumerate(held["changes"].items())
    ]
    return LiveState(
        number=number,
        sources=sources_by_number.get(number, {}),
        histories=infer_history(sources_by_number.values()).histories,
        seen={name: SeenSource(**fields) for name, fields in content["seen"].items()},
        held=uploads,
    )
