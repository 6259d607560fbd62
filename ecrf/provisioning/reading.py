"""Listing the configured sources, and reading each into the store.

Each source is read on its own. One that cannot be read keeps its last good content, and does not
stop the others.
"""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from ecrf.model.problems import InputError
from ecrf.platform.terminal import quote_command
from ecrf.provisioning.state.directory import StateDirectory
from ecrf.provisioning.state.pruning import scratch_folder
from ecrf.provisioning.state.records import SeenSource
from ecrf.sources.discover import FileSource, find_sources
from ecrf.sources.load import NothingRecognized, Progress, Source, open_source, sources_of, stamp
from ecrf.sources.other_formats import OtherFormatError
from ecrf.sources.readers.polled import OutdatedStamp
from ecrf.sources.settings import DataSettings

_MAX_PATHS_IN_COMMAND = 4


def configured_sources(data: DataSettings) -> list[str]:
    """Return what the operator has named as data: absolute paths, and databases and feeds."""
    paths = [str(path.absolute()) for path in data.paths]
    return sorted(paths + [source.name for source in data.polled])


def advise_inspect(data: DataSettings) -> str:
    """Say what to run to draft a profile for the data."""
    if data.polled:
        arguments = "--config FILE"
    elif len(data.paths) > _MAX_PATHS_IN_COMMAND:
        arguments = "DATA"
    else:
        arguments = quote_command(map(str, data.paths))
    return (
        f"`ecrf inspect {arguments} --output profile.toml` drafts a profile. Pass it with"
        " --profile, or save it in the data's folder"
    )


class Listing(NamedTuple):
    """The sources that exist, by name, and an error for each given path that cannot be listed."""

    sources: dict[str, Source]
    errors: list[str]


def list_sources(data: DataSettings, skip: tuple[Path, ...]) -> Listing:
    """List the sources. A path that is missing does not hide those under the other paths."""
    try:
        return Listing({source.name: source for source in sources_of(data, skip)}, errors=[])
    except InputError as error:
        first_error = str(error)
    usable_paths, errors = [], []
    for path in data.paths:
        try:
            find_sources([path], skip)
        except InputError as error:
            errors.append(str(error))
        else:
            usable_paths.append(path)
    try:
        sources = sources_of(data.model_copy(update={"paths": tuple(usable_paths)}), skip)
    except InputError as error:
        return Listing({}, [*errors, str(error)])
    return Listing({source.name: source for source in sources}, errors or [first_error])


class Attempt(NamedTuple):
    """The result of reading one source."""

    seen: SeenSource  # Its id is None if the source could not be read.
    is_unrecognized: bool = False  # The error is that no layer is in a known schema.
    needs_profile: bool = False  # It has layers, so a profile could describe them.


class SourceReader:
    """Reads sources into the store. They are safe from pruning until the reader is closed."""

    def __init__(self, state: StateDirectory, data: DataSettings, with_field_checks: bool) -> None:
        self._state = state
        self._data = data
        self._with_field_checks = with_field_checks
        self._exit_stack = ExitStack()
        self._is_protecting = False
        self._indexer = ThreadPoolExecutor(max_workers=1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._indexer.shutdown()
        self._exit_stack.close()

    def protect_new_files(self) -> None:
        """Put off pruning. This is left until a feed has answered, since it may hang."""
        if not self._is_protecting:
            self._exit_stack.enter_context(self._state.protect_new_files())
            self._is_protecting = True

    def finish_indexing(self) -> None:
        self._indexer.shutdown()

    def read(
        self, source: Source, progress: Progress, only_id: str | None = None, last_stamp: Any = None
    ) -> Attempt:
        """Store a source's content. With `only_id`, any other content is only hashed.

        `last_stamp` is from the last attempt. With it, a feed may not need to be downloaded.
        """
        file_stamp = stamp(source, self._data) if isinstance(source, FileSource) else None
        try:
            seen = self._store(source, progress, only_id, last_stamp)
        except NothingRecognized as error:
            failed = SeenSource(file_stamp, error=f"{error}. {advise_inspect(self._data)}")
            return Attempt(failed, is_unrecognized=True, needs_profile=True)
        except InputError as error:
            is_unrecognized = isinstance(error, OtherFormatError)
            # A feed's stamp outlasts a failure, so that one bad poll does not cause a download.
            feed_stamp = None if isinstance(error, OutdatedStamp) else last_stamp
            return Attempt(SeenSource(file_stamp or feed_stamp, error=str(error)), is_unrecognized)
        return Attempt(replace(seen, stamp=file_stamp or seen.stamp))

    def has_layers(self, source: Source) -> bool:
        """Return whether a source's files open, and have any layer, whatever its fields are."""
        try:
            with (
                scratch_folder(self._state) as scratch,
                open_source(source, self._data, scratch) as opened,
            ):
                return bool(opened.layers)
        except InputError:
            return False

    def _store(
        self, source: Source, progress: Progress, only_id: str | None, last_stamp: Any
    ) -> SeenSource:
        """Return the content's id, and its stamp if it is a feed's."""
        store = self._state.store
        # The source is copied before it is read, so that it cannot change meanwhile.
        with (
            scratch_folder(self._state) as scratch,
            open_source(source, self._data, scratch, last_stamp, progress) as opened,
        ):
            seen = SeenSource(opened.feed_stamp, opened.id)
            self.protect_new_files()
            if only_id not in (None, opened.id):
                return seen
            is_new = not store.has_whole_source(opened.id)
            if is_new:
                store.add_source(opened.id, opened.load(progress))
            if self._with_field_checks:
                progress("checking fields", 0.8)
                store.add_field_findings(opened.id, opened.field_findings)
        if is_new:
            progress("indexing addresses", 0.9)
            # A thread indexes this source while the next one is read. Its result can be ignored:
            # if it fails, `Store.compile` does the work again later, and raises the error.
            self._indexer.submit(store.compile_addresses, opened.id)
        return seen
