"""Private copies of a source's files.

What is hashed is then exactly what is read, however the originals change meanwhile, and GDAL
sees only plain names: it would take `!`, `;` or `/vsi` in a path for instructions.
"""

import hashlib
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from ecrf.model.problems import InputError
from ecrf.sources.discover import FileSource, datasets_under, extension, files_of, stamp_of

# GIS files compress up to about 100 times; an empty geodatabase far more, hence the floor.
_MOST_EXPANSION = 200
_ALWAYS_ALLOWED_BYTES = 256 << 20
_CHUNK = 1 << 20


@dataclass(frozen=True)
class Dataset:
    path: Path  # the copy
    label: str  # what the user calls it
    stem: str


class Staging:
    def __init__(self, source: FileSource, folder: Path) -> None:
        self._folder = folder
        self._copies = 0
        self._hash = hashlib.sha256()
        try:
            before = stamp_of(source.files())
            self._staged = [self._copy(dataset, dataset.name) for dataset in source.datasets]
            changed = stamp_of(source.files()) != before
            self.modified = max(file.stat().st_mtime for file in source.files())
        except OSError as error:
            raise InputError(f"{error.filename or source.name}: {error.strerror}") from None
        if changed:
            raise InputError(f"{source.name}: the files changed while they were being read")
        self.digest = self._hash.hexdigest()

    def _new_folder(self) -> Path:
        self._copies += 1
        folder = self._folder / str(self._copies)
        folder.mkdir()
        return folder

    def _copy(self, dataset: Path, label: str) -> Dataset:
        target = self._new_folder() / f"data{extension(dataset)}"
        if dataset.is_dir():
            target.mkdir()
        for file in files_of(dataset):
            copy = target / file.name if dataset.is_dir() else target.with_suffix(extension(file))
            self._hash.update(f"\0{file.name}\0{file.stat().st_size}\0".encode(errors="replace"))
            with file.open("rb") as original, copy.open("wb") as out:
                while chunk := original.read(_CHUNK):
                    self._hash.update(chunk)
                    out.write(chunk)
        return Dataset(target, label, dataset.stem)

    def datasets(self) -> Iterator[Dataset]:
        for dataset in self._staged:
            if extension(dataset.path) == ".zip":
                yield from self._unzipped(dataset)
            else:
                yield dataset

    def _unzipped(self, archive: Dataset) -> Iterator[Dataset]:
        folder = self._new_folder()
        try:
            _extract(archive, folder)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
            raise InputError(f"{archive.label}: the zip cannot be read: {error}") from None
        if any(folder.glob("*.gdbtable")):  # zipped from inside the geodatabase
            yield self._copy(folder.rename(folder.with_suffix(".gdb")), archive.label)
            return
        for member in list(datasets_under(folder)):
            label = f"{archive.label}/{member.relative_to(folder)}"
            if extension(member) == ".zip":
                raise InputError(f"{label}: a zip inside a zip is not opened; unpack the outer one")
            yield self._copy(member, label)


def _extract(archive: Dataset, folder: Path) -> None:
    """Reading each member to its end makes zipfile check its CRC, which GDAL does not."""
    allowed = max(_ALWAYS_ALLOWED_BYTES, _MOST_EXPANSION * archive.path.stat().st_size)
    with zipfile.ZipFile(archive.path) as zipped:
        if sum(member.file_size for member in zipped.infolist()) > allowed:
            raise InputError(f"{archive.label}: unpacks to over {_MOST_EXPANSION} times its size")
        for member in zipped.infolist():
            # Windows tools write backslashes. `extract` keeps every name inside the folder.
            member.filename = PurePosixPath(member.filename.replace("\\", "/")).as_posix() + (
                "/" if member.filename.endswith(("/", "\\")) else ""
            )
            zipped.extract(member, folder)
