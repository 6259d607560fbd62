"""Reading a state directory, and committing a change to it."""

import contextlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import asdict, replace
from pathlib import Path

from ecrf.model.problems import InputError
from ecrf.platform.files import inherit_access
from ecrf.provisioning.state.formats import (
    LIVE_KEYS_IN_FORMAT_1,
    VERSION_KEYS_IN_FORMAT_1,
    check_format,
    live_state_from_format_1,
    note_last_version,
    read_last_version,
    write_format,
)
from ecrf.provisioning.state.history import infer_history
from ecrf.provisioning.state.locks import COMMIT_LOCK, WORK_LOCK, locked
from ecrf.provisioning.state.records import Commit, LiveState, SeenSource, Version
from ecrf.snapshot.checksums import DamagedFile, copy_path, read_json_or_copy, write_json_with_copy
from ecrf.snapshot.compile.boundaries import CompileSettings
from ecrf.snapshot.files import make_folder
from ecrf.snapshot.snapshot import Snapshot
from ecrf.snapshot.store import Store

# Applies a commit, and returns false if another came first. See `StateDirectory.commit`.
Committer = Callable[[Commit], bool]

# What converting JSON raises if it has the wrong fields. Only format 1 has no checksum to show it.
_WRONG_FIELDS = (KeyError, TypeError, ValueError, AttributeError)


class StateDirectory:
    """Reads and changes a state directory.

    Opening one raises InputError if the folder is not a state directory that this release reads.
    With `create`, a missing or empty folder is first made into one.
    """

    def __init__(self, folder: Path, settings: CompileSettings, create: bool = True) -> None:
        self.folder = folder
        self.store = Store(folder, settings)
        self.live_path = folder / "live.json"
        self._heartbeat_path = folder / "heartbeat"
        try:
            check_format(folder, create)
        except OSError as error:
            raise InputError(f"{folder}: {error.strerror}") from None

    # Reading

    def live(self) -> LiveState:
        """Read `live.json`. Another process may have changed it, so it is never cached.

        If the file and its copy are both lost, the result is worked out from the versions. If the
        live version's sources cannot be known, they are empty until a repair.
        """
        try:
            content, has_checksum = read_json_or_copy(self.live_path, LIVE_KEYS_IN_FORMAT_1)
            if has_checksum:
                return LiveState.from_json(content)
            return live_state_from_format_1(content, self.versions())
        except (DamagedFile, *_WRONG_FIELDS):
            return self._infer_live_state()

    def _infer_live_state(self) -> LiveState:
        """The newest version is the live one: a held upload has no version, and a rollback does."""
        number = max([read_last_version(self.folder), *self.version_numbers()])
        if not number:
            return LiveState()
        sources_by_number = {version.number: version.sources for version in self.versions()}
        inferred = infer_history(sources_by_number.values())
        return LiveState(
            number=number,
            sources=sources_by_number.get(number, {}),
            histories=inferred.histories,
            # With these, files that were rolled back do not pass for a new upload.
            seen={name: SeenSource(id=content) for name, content in inferred.last_uploads.items()},
        )

    def version(self, number: int) -> Version:
        """Read one version, or raise DamagedFile."""
        path = self.version_path(number)
        try:
            return Version.from_json(read_json_or_copy(path, VERSION_KEYS_IN_FORMAT_1).content)
        except _WRONG_FIELDS:
            raise DamagedFile(path, "it has unknown or missing fields") from None

    def versions(self) -> list[Version]:
        """Read the stored versions, the oldest first, leaving out any that cannot be read."""
        versions = []
        for number in self.version_numbers():
            with contextlib.suppress(DamagedFile):
                versions.append(self.version(number))
        return versions

    def live_version(self) -> Version | None:
        number = self.live().number
        return None if number is None else self.version(number)

    def open(self, version: Version) -> Snapshot:
        """Open a compiled version for answering."""
        updated = {
            mapping_id: revision.updated for mapping_id, revision in version.mappings.items()
        }
        return self.store.open(version.sources, updated, version.change_sets)

    def version_path(self, number: int) -> Path:
        return self.folder / "versions" / f"{number}.json"

    def version_numbers(self) -> list[int]:
        """Return the number of each version of which the file or its copy exists, in order."""
        stems = {path.name.partition(".")[0] for path in self.folder.glob("versions/*.json*")}
        return sorted(int(stem) for stem in stems if stem.isdecimal())

    # Changing

    def protect_new_files(self) -> AbstractContextManager[None]:
        """Put off pruning. Hold this from storing or compiling a file until it is committed."""
        return locked(self.folder / WORK_LOCK, is_shared=True)

    def _commit_lock(self) -> AbstractContextManager[None]:
        return locked(self.folder / COMMIT_LOCK)

    def commit(self, commit: Commit) -> bool:
        """Apply a commit, unless `live.json` has changed since it was read. Return which."""
        with self._commit_lock():
            if self.live().revision != commit.live.revision:
                return False
            write_format(self.folder)
            if commit.version:
                path = self.version_path(commit.version.number)
                try:
                    write_json_with_copy(path, asdict(commit.version))
                except OSError:
                    # A version that never went live must not be listed, or rolled back to.
                    copy_path(path).unlink(missing_ok=True)
                    raise
            live = replace(commit.live, revision=commit.live.revision + 1)
            write_json_with_copy(self.live_path, asdict(live))
            if commit.version:
                # The version is live by now, so a full disk must not be taken for its failure.
                with contextlib.suppress(OSError):
                    note_last_version(self.folder, commit.version.number)
            return True

    def restore_live(self, live: LiveState) -> None:
        """Write a deleted `live.json` again from memory, so that a repair can rebuild the rest."""
        make_folder(self.folder, is_private=True)
        make_folder(self.folder / "versions")
        with self._commit_lock():
            if not self.live_path.exists():
                write_format(self.folder)
                write_json_with_copy(self.live_path, asdict(live))

    # The heartbeat

    def touch_heartbeat(self) -> None:
        """Tell the servers that follow this directory that its sources are being watched."""
        is_new = not self._heartbeat_path.exists()
        self._heartbeat_path.touch()
        if is_new:
            inherit_access(self._heartbeat_path, self.folder)

    def last_heartbeat(self) -> float:
        """Return when a server last showed that it watches the sources, or zero if none has."""
        for path in (self._heartbeat_path, self.live_path):
            with contextlib.suppress(OSError):
                # Opening the file makes NFS ask its server, instead of giving a cached time.
                path.open("rb").close()
                return path.stat().st_mtime
        return 0.0
