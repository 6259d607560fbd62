"""Checking every file of a state directory against its checksum. Nothing here changes a file."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ecrf.provisioning.state.directory import StateDirectory
from ecrf.provisioning.state.discrepancies import DiscrepancyStore
from ecrf.provisioning.state.formats import (
    FORMAT,
    LIVE_KEYS_IN_FORMAT_1,
    VERSION_KEYS_IN_FORMAT_1,
    read_format,
)
from ecrf.provisioning.state.pruning import needed_sources
from ecrf.provisioning.state.records import LiveState
from ecrf.snapshot.checksums import DamagedFile, copy_path, read_checked_json
from ecrf.snapshot.stored_source import MANIFEST, MANIFEST_KEYS_IN_FORMAT_1


class CopiedFile(NamedTuple):
    """A JSON file that has a copy, and the keys that it has in format 1."""

    path: Path
    format_1_keys: Collection[str]


@dataclass
class Inspection:
    """What is wrong with a state directory."""

    damage: list[DamagedFile] = field(default_factory=list)
    # The files that are to be written again from themselves or their copy, because one of the two
    # is damaged or they are in format 1.
    to_rewrite: list[CopiedFile] = field(default_factory=list)
    damaged_sources: set[str] = field(default_factory=set)
    damaged_cache: list[Path] = field(default_factory=list)
    has_format_1_files: bool = False


def inspect(state: StateDirectory, with_reports: bool = True) -> Inspection:
    """Check the directory. A file that another process prunes meanwhile is not taken for damage."""
    while True:
        live, numbers = state.live(), state.version_numbers()
        found = _inspect_once(state, live, numbers, with_reports)
        if not found.damage or (state.live(), state.version_numbers()) == (live, numbers):
            return found


def _inspect_once(
    state: StateDirectory, live: LiveState, numbers: list[int], with_reports: bool
) -> Inspection:
    found = Inspection()
    try:
        found.has_format_1_files = read_format(state.folder) < FORMAT
    except DamagedFile as damage:
        found.damage.append(damage)

    source_ids = sorted(needed_sources(state, live))
    for file in _copied_files(state, live, numbers, source_ids):
        _inspect_copied_file(file, found)
    for source_id in source_ids:
        _inspect_layers(state, source_id, found)

    damaged_cache = state.store.damaged_cache_files()
    found.damage += damaged_cache
    found.damaged_cache = [damage.path for damage in damaged_cache]
    if with_reports:
        found.damage += DiscrepancyStore(state.folder).read_all().damage
    return found


def _copied_files(
    state: StateDirectory, live: LiveState, numbers: list[int], source_ids: list[str]
) -> Iterator[CopiedFile]:
    if live.number is None:
        if state.live_path.exists():
            yield CopiedFile(state.live_path, LIVE_KEYS_IN_FORMAT_1)
        return
    yield CopiedFile(state.live_path, LIVE_KEYS_IN_FORMAT_1)
    # A later number belongs to a commit that is under way or did not finish.
    for number in sorted({live.number, *(number for number in numbers if number < live.number)}):
        yield CopiedFile(state.version_path(number), VERSION_KEYS_IN_FORMAT_1)
    for source_id in source_ids:
        yield _manifest_of(state, source_id)


def _manifest_of(state: StateDirectory, source_id: str) -> CopiedFile:
    return CopiedFile(state.folder / "sources" / source_id / MANIFEST, MANIFEST_KEYS_IN_FORMAT_1)


def _inspect_layers(state: StateDirectory, source_id: str, found: Inspection) -> None:
    try:
        source = state.store.source(source_id)
        if damaged_files := source.damaged_layer_files():
            found.damage += damaged_files
            # A source's layers are restored along with its manifest.
            found.to_rewrite.append(_manifest_of(state, source_id))
        source.verify()
    except DamagedFile as damage:
        found.damaged_sources.add(source_id)
        if damage.path not in [known.path for known in found.damage]:
            found.damage.append(damage)


def _inspect_copied_file(file: CopiedFile, found: Inspection) -> None:
    try:
        if read_checked_json(file.path, file.format_1_keys).has_checksum:
            read_checked_json(copy_path(file.path))
            return
        found.has_format_1_files = True
    except DamagedFile as damage:
        found.damage.append(damage)
    found.to_rewrite.append(file)
