"""Private copies of a source's files.

Reading from a copy means that what is hashed is exactly what is read, however the originals change
meanwhile. It also means that GDAL sees only plain names: it would take `!`, `;` or `/vsi` in a path
for instructions.
"""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ecrf.model.problems import InputError
from ecrf.platform.files import move_into_place, without_length_limit
from ecrf.sources.archives import allowed_bytes, check_workbook, extract
from ecrf.sources.discover import (
    FileSource,
    extension,
    find_content,
    is_plain_folder,
    list_files,
    stamp_of,
)
from ecrf.sources.other_formats import OtherFormatError, describe_unread

_CHUNK_BYTES = 1 << 20


@dataclass(frozen=True)
class Dataset:
    """The private copy of one dataset."""

    path: Path  # named `data`, with the original's extension in lower case
    label: str  # what the user calls it, such as county.zip/roads.shp
    stem: str  # the original's name without its extension


class StagedSource:
    """Copies a source's files into `folder`. Raises InputError if they change during the copy.

    `digest` is a hash of the files' names and content, and `modified` is the latest of their times.
    Once `datasets` has run, `unread` has a message for the zips' files that are in other formats.
    """

    def __init__(self, source: FileSource, folder: Path) -> None:
        if source.unread_reason:
            raise OtherFormatError(source.unread_reason)
        if unlisted := next(filter(is_plain_folder, source.datasets), None):
            raise InputError(
                f"{unlisted}: this folder cannot be read, and may hold data. Allow it to be read,"
                " move it away, or begin its name with a dot"
            )
        self.unread: dict[str, str] = {}
        self._folder = folder
        self._subfolder_count = 0
        self._hash = hashlib.sha256()
        try:
            stamp_before = stamp_of(source.files())
            self._copies = [self._copy(dataset, dataset.name) for dataset in source.datasets]
            has_changed = stamp_of(source.files()) != stamp_before
            self.modified = max(file.stat().st_mtime for file in source.files())
        except OSError as error:
            raise InputError(f"{error.filename or source.name}: {error.strerror}") from None
        if has_changed:
            raise InputError(f"{source.name}: the files changed while they were being read")
        self.digest = self._hash.hexdigest()

    def datasets(
        self, on_error: Callable[[str, InputError], None] | None = None
    ) -> Iterator[Dataset]:
        """Yield the copies, with each zip replaced by the datasets that it holds.

        A zip that cannot be read raises InputError, or is passed with its label to `on_error`.
        """
        for dataset in self._copies:
            if extension(dataset.path) != ".zip":
                yield dataset
                continue
            try:
                yield from self._unzip(dataset)
            except InputError as error:
                if on_error is None:
                    raise
                on_error(dataset.label, error)

    def _make_subfolder(self) -> Path:
        self._subfolder_count += 1
        folder = self._folder / str(self._subfolder_count)
        folder.mkdir()
        return folder

    def _copy(self, dataset: Path, label: str) -> Dataset:
        target = self._make_subfolder() / f"data{extension(dataset)}"
        if dataset.is_dir():
            target.mkdir()
        for file in list_files(dataset):
            copy = target / file.name if dataset.is_dir() else target.with_suffix(extension(file))
            self._hash.update(f"\0{file.name}\0{file.stat().st_size}\0".encode(errors="replace"))
            with file.open("rb") as reader, copy.open("wb") as writer:
                while chunk := reader.read(_CHUNK_BYTES):
                    self._hash.update(chunk)
                    writer.write(chunk)
        return Dataset(path=target, label=label, stem=dataset.stem)

    def _unzip(self, archive: Dataset) -> Iterator[Dataset]:
        folder = without_length_limit(self._make_subfolder())
        spare_bytes = allowed_bytes(archive.path) - extract(archive.path, archive.label, folder)
        if any(folder.glob("*.gdbtable")):
            # The zip holds a geodatabase's files without their folder.
            geodatabase = folder.with_suffix(".gdb")
            move_into_place(folder, geodatabase)
            yield self._copy(geodatabase, archive.label)
            return
        content = find_content(folder)
        for files in content.unread:
            label = f"{archive.label}/{files[0].relative_to(folder).as_posix()}"
            self.unread[label] = describe_unread(label, files)
        for member in content.datasets:
            label = f"{archive.label}/{member.relative_to(folder).as_posix()}"
            if extension(member) == ".zip":
                raise InputError(f"{label}: a zip inside a zip is not opened; unpack the outer one")
            if extension(member) == ".xlsx":
                # A workbook is a zip too. With a limit of its own, the two limits would multiply.
                spare_bytes -= check_workbook(member, label, spare_bytes)
            yield self._copy(member, label)
