"""Making a state directory whole, and ready to serve from.

Each kind of damage has the remedy that loses least:

- A stored file is written again from its copy, and a compiled file is compiled again.
- A source that is lost in both is read again, if its original files still have the same content.
- Failing that, the live version serves from its compiled files, if they are whole.
- Failing that too, a server that is starting goes back, for that source alone, to the last whole
  content that was live and was not rolled back. One that is running keeps what it has in memory.

A repair also compiles what an upgrade or a change of settings has left uncompiled, and migrates the
files that are in format 1.
"""

from dataclasses import replace

from ecrf.provisioning.reading import Listing, SourceReader
from ecrf.provisioning.state.damage import CopiedFile, Inspection, inspect
from ecrf.provisioning.state.directory import Committer, StateDirectory
from ecrf.provisioning.state.formats import write_format
from ecrf.provisioning.state.history import SourceHistory, is_free_of_rollbacks, next_histories
from ecrf.provisioning.state.new_versions import prepare_version
from ecrf.provisioning.state.records import (
    Commit,
    LiveState,
    SeenSource,
    SourceChanges,
    apply_changes,
    changes_of,
)
from ecrf.provisioning.update import Report
from ecrf.snapshot.checksums import DamagedFile, copy_path, read_json_or_copy, write_json_with_copy
from ecrf.snapshot.files import remove
from ecrf.snapshot.store import SourceIds, version_id
from ecrf.snapshot.stored_source import MANIFEST
from ecrf.sources.discover import FileSource
from ecrf.sources.load import Progress

# A source's content is shown by this much of its id, as it is in /status.
_SHOWN_ID_LENGTH = 12


class Repair:
    """One repair. `is_serving` says whether the server that asks for it has data in memory."""

    def __init__(
        self, state: StateDirectory, listing: Listing, progress: Progress, is_serving: bool
    ) -> None:
        self._state = state
        self._store = state.store
        self._listing = listing
        self._progress = progress
        self._is_serving = is_serving
        self._notes: list[str] = []

    def run(self, reader: SourceReader, commit: Committer, may_migrate: bool) -> Report:
        """Without `may_migrate`, a whole directory in format 1 stays so, for an older release."""
        reader.protect_new_files()
        self._progress("checking the state directory", 0)
        found = inspect(self._state, with_reports=False)
        needs_rewriting = bool(found.damage) or (may_migrate and found.has_format_1_files)
        was_compiled = self._store.is_compiled(self._state.live().sources)

        if needs_rewriting:
            write_format(self._state.folder)
            for file in found.to_rewrite:
                self._rewrite(file)
        for path in found.damaged_cache:
            remove(path)
            self._notes.append(f"{path} is compiled again if it is needed")
        self._read_sources_again(reader, found)

        # Processes that have mapped a damaged file open its replacement only for a new version.
        needs_new_number = self._is_serving and bool(found.damaged_cache) and not was_compiled
        notes_on_files = self._notes
        while True:
            self._notes = list(notes_on_files)
            live = self._state.live()
            prepared = self._prepare(live, needs_new_number)
            if (prepared.live == live and not needs_rewriting) or commit(prepared):
                break
        if found.damage:
            self._remove_damaged_versions(prepared.live)
        return Report(changed=prepared.live.sources != live.sources, repairs=self._notes)

    def _rewrite(self, file: CopiedFile) -> None:
        """Write a file and its copy from whichever is whole, with checksums."""
        if file.path == self._state.live_path:
            return  # Only a commit may write it.
        try:
            if file.path.name == MANIFEST:
                self._store.source(file.path.parent.name).restore_files()
            else:
                content = read_json_or_copy(file.path, file.format_1_keys).content
                write_json_with_copy(file.path, content)
        except DamagedFile:
            pass  # The later steps deal with what cannot be read at all.

    def _read_sources_again(self, reader: SourceReader, found: Inspection) -> None:
        """Restore stored sources from their files. A feed may hang, so it awaits its next poll."""
        live = self._state.live()
        sources = live.sources or self._recall_sources(live).sources
        for name, source in self._listing.sources.items():
            likely_ids = {sources.get(name), live.seen.get(name, SeenSource()).id}
            for source_id in sorted(found.damaged_sources.intersection(likely_ids)):
                if isinstance(source, FileSource):
                    attempt = reader.read(source, self._progress, only_id=source_id)
                    if attempt.seen.id == source_id:
                        what = name if source_id == sources.get(name) else f"an upload of {name}"
                        self._notes.append(f"{what} was read again from its files")
        reader.finish_indexing()

    def _prepare(self, live: LiveState, needs_new_number: bool) -> Commit:
        if live.number is None:
            return Commit(live)
        if not live.sources:
            live = self._recall_sources(live)
            self._notes.append(
                f"the record of the live version is lost, and the server falls back to"
                f" {version_id(live.sources)}, the last whole version that is known to be good"
                if live.sources
                else "the record of every version is lost, so the gate cannot judge the next load"
            )
        self._progress("compiling the live version", 0.5)
        if not self._compile(live.sources):
            if self._is_serving:
                self._notes.append(
                    "the live version cannot be rebuilt, and is served from memory only; upload"
                    " its files again, because a restart would lose it"
                )
                return Commit(live)
            live = self._fall_back(live)
        live = self._forget_lost_sources(live)
        if not live.sources:
            return Commit(live)

        for name, source_id in sorted(live.sources.items()):
            if not self._store.has_whole_source(source_id):
                self._notes.append(
                    f"{name} is served from its compiled files only, and no boundary can change"
                    " until its files are uploaded again"
                )
        # A held upload that could not be compared with damaged data is now judged again.
        if self._notes:
            live = replace(live, held=[replace(each, judged_against="") for each in live.held])
        if needs_new_number or self._stored_sources(live) != live.sources:
            return prepare_version(self._state, live)
        return Commit(live)

    def _compile(self, sources: SourceIds) -> bool:
        try:
            self._store.compile(sources)
        except DamagedFile:
            return False
        return True

    def _stored_sources(self, live: LiveState) -> SourceIds | None:
        """Return the sources in the live version's own file, or None if that is lost."""
        try:
            return self._state.version(live.number or 0).sources
        except DamagedFile:
            return None

    def _recall_sources(self, live: LiveState) -> LiveState:
        """Fill in the sources of the live version, when `live.json` does not give them."""
        if stored := self._stored_sources(live):
            return replace(live, sources=stored)
        versions = [each for each in self._state.versions() if each.number < (live.number or 0)]
        newest = versions[-1].sources if versions else {}
        known_ids = {source_id for each in versions for source_id in each.sources.values()}
        known_ids.update(filter(None, changes_of(live.held).values()))
        uploads = [name for name, seen in live.seen.items() if seen.id and seen.id not in known_ids]
        if uploads:
            # The lost version brought new content, so the one before it was not rolled back. That
            # content is read and judged afresh, since nothing proves that it was ever live.
            seen = live.seen | dict.fromkeys(uploads, SeenSource())
            return replace(live, sources=newest, seen=seen)
        # The lost version may have been a rollback from the newest whole one, so that is skipped.
        for version in reversed(versions):
            if version.sources != newest and is_free_of_rollbacks(
                version.sources, live.histories, newest
            ):
                histories = next_histories(live.histories, newest, version.sources, "rollback")
                return replace(live, sources=version.sources, histories=histories)
        return replace(live, sources=newest)

    def _fall_back(self, live: LiveState) -> LiveState:
        """Replace each damaged source with its last whole content, or leave it out."""
        changes: SourceChanges = {}
        for name, source_id in sorted(live.sources.items()):
            if self._store.has_whole_source(source_id):
                continue
            history = live.histories.get(name, SourceHistory(accepted=None))
            whole = [
                content
                for content in history.earlier
                if content is None or self._store.has_whole_source(content)
            ]
            replacement = changes[name] = whole[-1] if whole else None
            if replacement:
                self._notes.append(
                    f"{name} falls back to {replacement[:_SHOWN_ID_LENGTH]}, its last whole"
                    " version that was live"
                )
            else:
                self._notes.append(f"{name} has no whole version that was live, and is left out")
        sources = apply_changes(live.sources, changes)
        histories = next_histories(live.histories, live.sources, sources, "rollback")
        # Against older data, or none, the gate might pass what it held against the lost data.
        held = [
            replace(
                upload, is_final=upload.is_final or not changes.keys().isdisjoint(upload.changes)
            )
            for upload in live.held
        ]
        return replace(live, sources=sources, histories=histories, held=held)

    def _forget_lost_sources(self, live: LiveState) -> LiveState:
        """Drop every reference to damaged content that is not live."""

        def is_lost(source_id: str | None) -> bool:
            if source_id is None or source_id in live.sources.values():
                return False
            return not self._store.has_whole_source(source_id)

        histories = {
            name: replace(
                each,
                accepted=live.sources.get(name) if is_lost(each.accepted) else each.accepted,
                earlier=tuple(content for content in each.earlier if not is_lost(content)),
            )
            for name, each in live.histories.items()
        }
        held = [upload for upload in live.held if not any(map(is_lost, upload.changes.values()))]
        # Content that was live or held is read and judged afresh if it turns up again. Content
        # that was rolled back, or that can no longer be judged, is remembered so that it stays out.
        stored = self._stored_sources(live) or {}
        dropped = {*stored.values(), *changes_of(live.open_holds).values()}
        seen = {
            name: SeenSource() if each.id in dropped and is_lost(each.id) else each
            for name, each in live.seen.items()
        }
        return replace(live, histories=histories, held=held, seen=seen)

    def _remove_damaged_versions(self, live: LiveState) -> None:
        """Delete the earlier versions that nobody can roll back to any more."""
        whole = {
            version.number
            for version in self._state.versions()
            if all(
                source_id in live.sources.values() or self._store.has_whole_source(source_id)
                for source_id in version.sources.values()
            )
        }
        for number in self._state.version_numbers():
            if number < (live.number or 0) and number not in whole:
                remove(self._state.version_path(number))
                remove(copy_path(self._state.version_path(number)))
                self._notes.append(f"version number {number} is no longer kept")
