"""The contents of `live.json` and `versions/N.json`.

The dataclasses here are stored as JSON, with the names of their fields as keys. Renaming a field
changes the format.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from ecrf.platform.terminal import quote_command
from ecrf.provisioning.state.history import Histories, SourceHistory
from ecrf.snapshot.change_sets import ChangeSet
from ecrf.snapshot.store import MappingRevision, SourceIds, version_id

# The new id of each source that has changed, by its name, or None for a source that is gone.
SourceChanges = dict[str, str | None]


def apply_changes(sources: SourceIds, changes: SourceChanges) -> SourceIds:
    """Return a copy of `sources` with some of them added, replaced or removed."""
    merged = {**sources, **changes}
    return {name: source_id for name, source_id in merged.items() if source_id}


@dataclass(frozen=True)
class Version:
    """One set of sources that went live: the contents of `versions/N.json`."""

    number: int  # counts up from 1 in each state directory; a rollback takes a new number
    created: float
    sources: SourceIds
    mappings: dict[str, MappingRevision]  # by LoST sourceId
    change_sets: list[ChangeSet]  # in the order in which they became known

    @property
    def id(self) -> str:
        """A hash of the data. Unlike `number`, it is the same on every replica."""
        return version_id(self.sources)

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Self:
        mappings = {
            mapping_id: MappingRevision(digest, updated)
            for mapping_id, (digest, updated) in content["mappings"].items()
        }
        fields: dict[str, Any] = content | {"mappings": mappings}
        return cls(**fields)


@dataclass(frozen=True)
class SeenSource:
    """A source as it was at the last attempt to read it."""

    stamp: Any = None  # changes whenever its files or its feed do; None for a database
    id: str | None = None  # of the last content that could be read
    error: str | None = None  # why the last attempt failed, if it did


@dataclass(frozen=True)
class HeldUpload:
    """A change to one source that the gate keeps from going live until a person accepts it."""

    source: str
    # The change to that source, and the removal of any source that it replaces under a new name.
    changes: SourceChanges
    # The id of the version that accepting it would have made when it was first held. This stays
    # the same while other sources change, so the command in the log goes on working.
    id: str
    reasons: list[str]
    diff: dict[str, Any]  # what it would change, as JSON
    judged_against: str  # the id of the version that `reasons` and `diff` compare it with
    # Whether only a person can release it, because the data that it was judged against is lost.
    is_final: bool = False

    def accept_command(self, state_folder: Path) -> str:
        """Return the command that makes this upload live, and no other."""
        folder = str(state_folder.absolute())
        return quote_command(
            ["ecrf", "accept", self.id, "--source", self.source, "--state", folder]
        )


@dataclass(frozen=True)
class LiveState:
    """The contents of `live.json`."""

    revision: int = 0  # counts the commits, so that a writer can tell whether another came first
    number: int | None = None  # of the live version; None before the first load
    sources: SourceIds = field(default_factory=dict)  # those of the live version
    histories: Histories = field(default_factory=dict)
    seen: dict[str, SeenSource] = field(default_factory=dict)  # by the source's name
    held: list[HeldUpload] = field(default_factory=list)

    @property
    def held_version(self) -> str | None:
        """The id of the version that accepting everything that is held would make."""
        if not self.held:
            return None
        return version_id(apply_changes(self.sources, changes_of(self.held)))

    @property
    def open_holds(self) -> list[HeldUpload]:
        """The held uploads that go live by themselves if other data changes to fit them."""
        return [upload for upload in self.held if not upload.is_final]

    @property
    def has_outdated_holds(self) -> bool:
        """Whether the live data has changed since a held upload was judged."""
        return any(upload.judged_against != version_id(self.sources) for upload in self.open_holds)

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Self:
        return cls(
            revision=content["revision"],
            number=content["number"],
            sources=content["sources"],
            histories={
                name: SourceHistory(
                    accepted=fields["accepted"],
                    earlier=tuple(fields["earlier"]),
                    refused=tuple(fields["refused"]),
                )
                for name, fields in content["histories"].items()
            },
            seen={name: SeenSource(**fields) for name, fields in content["seen"].items()},
            held=[HeldUpload(**fields) for fields in content["held"]],
        )


def changes_of(uploads: list[HeldUpload]) -> SourceChanges:
    return {name: source_id for upload in uploads for name, source_id in upload.changes.items()}


@dataclass(frozen=True)
class Commit:
    """A change to the state directory. Its sources and compiled files are stored already."""

    live: LiveState  # the new `live.json`, but still with the revision that it was based on
    version: Version | None = None  # the version that `live.number` names, if it is a new one

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Self:
        version = Version.from_json(content["version"]) if content["version"] else None
        return cls(LiveState.from_json(content["live"]), version)
