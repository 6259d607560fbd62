"""The state directory: every accepted version, and which one is live.

    format.json        the format number
    live.json          the live version's number, and what was last seen of each source
    versions/N.json    the sources of version N
    discrepancies/     see ecrf.provisioning.discrepancy_store
    sources/, cache/   see ecrf.snapshot.store

A version's files are written before anything refers to them, and `live.json` last of all, so a
crash at any moment leaves a whole version live.
"""

import fcntl
import json
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ecrf.model.problems import InputError
from ecrf.snapshot.change_sets import ChangeSet, change_sets
from ecrf.snapshot.files import UNFINISHED, remove, write_json
from ecrf.snapshot.join import JoinSettings
from ecrf.snapshot.snapshot import Snapshot
from ecrf.snapshot.store import SourceIds, Store, version_of

FORMAT = 1


@dataclass(frozen=True)
class Version:
    number: int
    created: float
    sources: SourceIds
    # By sourceId: a digest of the mapping, and when it last changed.
    mappings: dict[str, tuple[str, float]]
    change_sets: list[ChangeSet]  # in the order in which they became known

    @property
    def id(self) -> str:
        return version_of(self.sources)


@dataclass
class Seen:
    """A source as it was at the last attempt. `id` is that of its last readable content."""

    stamp: Any = None
    id: str | None = None
    error: str | None = None


@dataclass
class Held:
    """What the gate keeps from going live."""

    changes: dict[str, str | None]  # the new content of each source, or None if it is gone
    version: str
    reasons: list[str]
    diff: dict[str, Any]


def with_changes(sources: SourceIds, changes: Mapping[str, str | None]) -> SourceIds:
    return {name: id_ for name, id_ in {**sources, **changes}.items() if id_}


@dataclass
class Live:
    number: int | None = None
    given: list[str] = field(default_factory=list)  # the paths and polled sources asked for
    seen: dict[str, Seen] = field(default_factory=dict)
    held: Held | None = None


class StateDirectory:
    def __init__(self, folder: Path, settings: JoinSettings, create: bool = True) -> None:
        self.folder = folder
        self.store = Store(folder, settings)
        self.live_path = folder / "live.json"
        try:
            self._check_format(create)
        except OSError as error:
            raise InputError(f"{folder}: {error.strerror}") from None

    def _check_format(self, create: bool) -> None:
        marker = self.folder / "format.json"
        if not marker.exists():
            names = (path.name for path in self.folder.glob("*"))
            if not create or any(not name.startswith((".", "lost+found")) for name in names):
                advice = "; give a new or empty folder" if create else ""
                raise InputError(f"{self.folder} is not a state directory{advice}")
            write_json(marker, {"format": FORMAT})
        found = self._read(marker).get("format")
        if found != FORMAT:
            raise InputError(
                f"{self.folder} is in format {found}, from a newer release; this one reads format"
                f" {FORMAT}. Nothing in it was changed. Upgrade, or give another folder"
            )

    def _read(self, path: Path) -> dict[str, Any]:
        try:
            return dict(json.loads(path.read_text()))
        except (ValueError, TypeError) as error:
            raise InputError(f"{path} is damaged: {error}") from None

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Held by whoever changes the directory. Readers need no lock."""
        with (self.folder / "lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def live(self) -> Live:
        if not self.live_path.exists():
            return Live()
        content = self._read(self.live_path)
        seen = {name: Seen(**fields) for name, fields in content["seen"].items()}
        return Live(
            content["number"], content["given"], seen, content["held"] and Held(**content["held"])
        )

    def set_live(self, live: Live) -> None:
        if live != self.live():
            write_json(self.live_path, asdict(live))

    def _version_path(self, number: int) -> Path:
        return self.folder / "versions" / f"{number}.json"

    def _numbers(self) -> list[int]:
        return sorted(int(path.stem) for path in self.folder.glob("versions/[0-9]*.json"))

    def version(self, number: int) -> Version:
        return Version(**self._read(self._version_path(number)))

    def versions(self) -> list[Version]:
        return [self.version(number) for number in self._numbers()]

    def live_version(self) -> Version | None:
        number = self.live().number
        return None if number is None else self.version(number)

    def is_compiled(self) -> bool:
        version = self.live_version()
        return version is None or self.store.is_compiled(version.sources)

    def add_version(self, sources: SourceIds) -> Version:
        """Compile and store a version. It is not yet live."""
        self.store.compile(sources)
        now, before = time.time(), self.live_version()
        mappings = self.store.mappings(sources)
        # Caches go by lastUpdated, and stewards do not always touch the date when they edit.
        for source_id, (digest, then) in before.mappings.items() if before else ():
            if source_id in mappings:
                new_digest, stated = mappings[source_id]
                changed = stated if stated > then else max(int(now), then + 1)
                mappings[source_id] = new_digest, (then if new_digest == digest else changed)
        old, new = set(before.sources.values() if before else ()), set(sources.values())
        gone, come = (list(map(self.store.index, ids)) for ids in (old - new, new - old))
        if before:
            changes = change_sets(
                before.change_sets, gone, come, before.id + version_of(sources), now
            )
        else:
            changes = change_sets([], None, come, "", now)
        version = Version(max(self._numbers(), default=0) + 1, now, sources, mappings, changes)
        write_json(self._version_path(version.number), asdict(version))
        return version

    def open(self, version: Version) -> Snapshot:
        updated = {source_id: when for source_id, (_, when) in version.mappings.items()}
        return self.store.open(version.sources, updated, version.change_sets)

    def clear_unfinished(self) -> None:
        for path in [*self.folder.glob(f"{UNFINISHED}*"), *self.folder.glob(f"*/{UNFINISHED}*")]:
            remove(path)

    def prune(self, keep: int) -> None:
        """Keep the newest versions, the live and the held; and compiled files for the last two."""
        live = self.live()
        for number in self._numbers()[:-keep]:
            if number != live.number:
                remove(self._version_path(number))
        versions = {version.number: version.sources for version in self.versions()}
        current = versions.get(live.number or 0, {})
        held = with_changes(current, live.held.changes if live.held else {})
        kept = list(versions.values())
        self.store.prune([*kept, held], [*kept[-2:], current, held])

    def accept(self, wanted: str | None) -> Version:
        """Let the held version go live. Naming it makes sure that it is the one that was seen."""
        with self.locked():
            live, current = self.live(), self.live_version()
            if live.held is None or current is None:
                raise InputError(f"{self.folder} has no held version")
            if wanted not in (None, live.held.version):
                raise InputError(f"the held version is now {live.held.version}, not {wanted}")
            version = self.add_version(with_changes(current.sources, live.held.changes))
            self.set_live(replace(live, number=version.number, held=None))
            return version

    def roll_back(self, wanted: str | None) -> Version:
        """Make an earlier version live again, as a new one, until a source next changes."""
        with self.locked():
            live, versions = self.live(), self.versions()
            current = next((v for v in versions if v.number == live.number), None)
            if wanted is not None:
                choices = [v for v in versions if wanted in (str(v.number), v.id)]
            elif current is None:
                choices = []
            else:  # the one before this data first went live, so that a second rollback goes on
                first = min(v.number for v in versions if v.id == current.id)
                choices = [v for v in versions if v.number < first]
            if not choices:
                which = f"no version {wanted}" if wanted else "no earlier version"
                raise InputError(f"{self.folder} has {which}; `ecrf versions` lists those kept")
            version = self.add_version(choices[-1].sources)
            self.set_live(replace(live, number=version.number, held=None))
            return version
