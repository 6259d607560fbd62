"""Which files make up which source.

A source is one steward's data, and is loaded or refused as a whole. A GeoPackage, geodatabase or
zip given by itself or lying in a given folder is a source, and so is each subfolder, with all that
is in it. The remaining files of a folder are one source together.
"""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ecrf.model.problems import InputError

CONTAINERS = (".gpkg", ".gdb", ".zip")
TABLES = (".csv", ".tsv", ".txt", ".xlsx")
SINGLE_LAYERS = (".shp", ".geojson", ".json", ".fgb", ".gml", *TABLES)
PROFILE_FILE = "profile.toml"

_SIDECARS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg"),
    ".gpkg": (".gpkg-wal",),  # edits that a desktop GIS has saved but not yet merged
    ".gml": (".xsd",),
}
_DEEPEST = 8

Stamp = list[list[str | int]]


def _entries(folder: Path) -> list[Path]:
    """Hidden names cover half-done uploads and Kubernetes' `..data` folders."""
    hidden = (".", "~$", "__MACOSX")
    return sorted(path for path in folder.iterdir() if not path.name.startswith(hidden))


def extension(path: Path) -> str:
    return path.suffix.lower()


def _is_folder(path: Path) -> bool:
    return path.is_dir() and extension(path) != ".gdb"


def files_of(dataset: Path) -> list[Path]:
    """The files that hold a dataset."""
    if dataset.is_dir():
        return [path for path in _entries(dataset) if path.is_file() and extension(path) != ".lock"]
    ends = _SIDECARS.get(extension(dataset), ())
    sidecars = {(dataset.stem + end).lower() for end in ends}
    # Windows writes extensions in either case; SQLite names its own sidecar.
    is_exact = extension(dataset) == ".gpkg" or not ends
    names = [f"{dataset.name}-wal"] * bool(ends) if is_exact else sorted(os.listdir(dataset.parent))  # noqa: PTH208
    beside = (dataset.with_name(name) for name in names if name.lower() in sidecars)
    return [dataset, *(path for path in beside if os.path.lexists(path))]


def datasets_under(folder: Path, depth: int = 0) -> Iterator[Path]:
    for path in _entries(folder):
        if _is_folder(path):
            if depth < _DEEPEST:
                yield from datasets_under(path, depth + 1)
        elif extension(path) in (*CONTAINERS, *SINGLE_LAYERS):
            yield path


def stamp_of(files: Iterable[Path]) -> Stamp:
    """Changes whenever a file does. Polling this works on network shares, where inotify fails."""
    stamp: Stamp = []
    for path in files:
        try:
            status = path.stat()
            times = [status.st_mtime_ns, status.st_ctime_ns]
            stamp.append([str(path), status.st_size, status.st_ino, *times])
        except OSError:
            stamp.append([str(path)])
    return stamp


@dataclass(frozen=True)
class FileSource:
    name: str
    datasets: tuple[Path, ...]
    profile: Path | None = None  # the folder's own profile.toml

    def files(self) -> list[Path]:
        return [file for dataset in self.datasets for file in files_of(dataset)]


def _own_profile(folder: Path) -> Path | None:
    return folder / PROFILE_FILE if (folder / PROFILE_FILE).is_file() else None


def _sources_in(folder: Path, skipped: set[Path]) -> Iterator[FileSource]:
    profile = _own_profile(folder)
    entries = [path for path in _entries(folder) if path.absolute() not in skipped]
    for path in entries:
        if _is_folder(path):
            if datasets := tuple(datasets_under(path)):
                yield FileSource(path.name, datasets, _own_profile(path) or profile)
        elif extension(path) in CONTAINERS:
            yield FileSource(path.name, (path,), profile)
    loose = tuple(p for p in entries if extension(p) in SINGLE_LAYERS and not p.is_dir())
    if loose:
        yield FileSource(folder.absolute().name, loose, profile)


def _given_file(path: Path) -> None:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    if extension(path) not in (*CONTAINERS, *SINGLE_LAYERS):
        known = " ".join((*CONTAINERS, *SINGLE_LAYERS))
        raise InputError(f"{path}: not a kind of file that can be read ({known})")


def find_sources(paths: Iterable[Path], skip: Iterable[Path] = ()) -> list[FileSource]:
    skipped = {path.absolute() for path in skip}
    sidecars = {end for ends in _SIDECARS.values() for end in ends}
    found: list[FileSource] = []
    loose: dict[Path, list[Path]] = {}
    try:
        for path in dict.fromkeys(paths):
            if _is_folder(path):
                found += _sources_in(path, skipped)
            elif extension(path) not in sidecars:  # as a shell pattern brings them along
                _given_file(path)
                if extension(path) in CONTAINERS:
                    found.append(FileSource(path.name, (path,), _own_profile(path.parent)))
                else:
                    loose.setdefault(path.absolute().parent, []).append(path)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
    found += [
        FileSource(folder.name, tuple(files), _own_profile(folder))
        for folder, files in loose.items()
    ]
    names = [source.name for source in found]
    return [
        source
        if names.count(source.name) == 1
        else FileSource(str(source.datasets[0]), source.datasets, source.profile)
        for source in found
    ]
