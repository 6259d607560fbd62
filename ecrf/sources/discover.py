"""Grouping the files under the configured paths into sources.

A dataset is one file that a reader opens, with any sidecar files, or a geodatabase's folder. A
source is one steward's datasets, and is loaded or refused as a whole:

- Each GeoPackage, geodatabase or zip that is given, or lies in a given folder, is a source.
- Each subfolder of a given folder is a source, with all that is in it.
- The remaining files of a folder are one source together.
"""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ecrf.model.problems import InputError

TABLE_EXTENSIONS = (".csv", ".tsv", ".txt", ".xlsx")
_CONTAINER_EXTENSIONS = (".gpkg", ".gdb", ".zip")
_LOOSE_EXTENSIONS = (".shp", ".geojson", ".json", ".fgb", ".gml", *TABLE_EXTENSIONS)
_DATASET_EXTENSIONS = (*_CONTAINER_EXTENSIONS, *_LOOSE_EXTENSIONS)
_SIDECAR_EXTENSIONS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg"),
    ".gpkg": (".gpkg-wal",),  # edits that a desktop GIS has saved but not yet merged
    ".gml": (".xsd",),
}
# Half-done uploads, Kubernetes' `..data` folders, Office's lock files and macOS's zip metadata.
_HIDDEN_PREFIXES = (".", "~$", "__MACOSX")
_PROFILE_FILE = "profile.toml"
# This also ends a loop of symbolic links.
_MAX_FOLDER_DEPTH = 8

# For each file, its path, size, inode and times. They are plain lists because a stamp is compared
# with one that was read back from JSON.
Stamp = list[list[str | int]]


@dataclass(frozen=True)
class FileSource:
    """A source whose data is in local files."""

    name: str
    datasets: tuple[Path, ...]
    profile: Path | None = None  # the folder's own profile.toml

    def files(self) -> list[Path]:
        """Return every file of every dataset, sidecars included."""
        return [file for dataset in self.datasets for file in list_files(dataset)]


def extension(path: Path) -> str:
    return path.suffix.lower()


def _list_visible(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not path.name.startswith(_HIDDEN_PREFIXES))


def _is_plain_folder(path: Path) -> bool:
    return path.is_dir() and extension(path) != ".gdb"


def list_files(dataset: Path) -> list[Path]:
    """Return the files that hold a dataset: itself and its sidecars, or a geodatabase's files."""
    if dataset.is_dir():
        files = (path for path in _list_visible(dataset) if path.is_file())
        return [file for file in files if extension(file) != ".lock"]
    if extension(dataset) not in _SIDECAR_EXTENSIONS:
        return [dataset]
    if extension(dataset) == ".gpkg":
        # SQLite names its own sidecar, so the spelling is known.
        candidates = [f"{dataset.name}-wal"]
    else:
        # Windows writes names in either case, so the folder must be searched.
        candidates = sorted(os.listdir(dataset.parent))  # noqa: PTH208
    wanted = {(dataset.stem + suffix).lower() for suffix in _SIDECAR_EXTENSIONS[extension(dataset)]}
    sidecars = (dataset.with_name(name) for name in candidates if name.lower() in wanted)
    return [dataset, *(path for path in sidecars if os.path.lexists(path))]


def find_datasets(folder: Path, depth: int = 0) -> Iterator[Path]:
    """Yield the datasets in a folder and its subfolders, in order of name."""
    for path in _list_visible(folder):
        if _is_plain_folder(path):
            if depth < _MAX_FOLDER_DEPTH:
                yield from find_datasets(path, depth + 1)
        elif extension(path) in _DATASET_EXTENSIONS:
            yield path


def stamp_of(files: Iterable[Path]) -> Stamp:
    """Return a value that changes whenever one of the files does, without reading them.

    Polling this works on network shares, where inotify does not.
    """
    stamp: Stamp = []
    for path in files:
        try:
            status = path.stat()
        except OSError:
            stamp.append([str(path)])
        else:
            stamp.append(
                [str(path), status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns]
            )
    return stamp


def _find_profile(folder: Path) -> Path | None:
    path = folder / _PROFILE_FILE
    return path if path.is_file() else None


def _find_sources_in(folder: Path, skipped: set[Path]) -> Iterator[FileSource]:
    profile = _find_profile(folder)
    loose_files = []
    for path in _list_visible(folder):
        if path.absolute() in skipped:
            continue
        if _is_plain_folder(path):
            try:
                datasets = tuple(find_datasets(path))
            except OSError as error:
                # Only this source fails, when its reader meets the same error.
                datasets = (Path(error.filename),)
            if datasets:
                yield FileSource(path.name, datasets, _find_profile(path) or profile)
        elif extension(path) in _CONTAINER_EXTENSIONS:
            yield FileSource(path.name, (path,), profile)
        elif extension(path) in _LOOSE_EXTENSIONS:
            loose_files.append(path)
    if loose_files:
        yield FileSource(folder.absolute().name, tuple(loose_files), profile)


def _is_sidecar(path: Path) -> bool:
    return any(extension(path) in suffixes for suffixes in _SIDECAR_EXTENSIONS.values())


def _require_dataset(path: Path) -> None:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    if extension(path) not in _DATASET_EXTENSIONS:
        known = " ".join(_DATASET_EXTENSIONS)
        raise InputError(f"{path}: not a kind of file that can be read ({known})")


def _with_unique_names(sources: list[FileSource]) -> list[FileSource]:
    """Sources that share a name are named by the path of their first dataset instead."""
    counts = Counter(source.name for source in sources)
    return [
        source if counts[source.name] == 1 else replace(source, name=str(source.datasets[0]))
        for source in sources
    ]


def find_sources(paths: Iterable[Path], skip: Iterable[Path] = ()) -> list[FileSource]:
    """Group files and folders into sources. Raises InputError for a path that cannot be used.

    `skip` lists entries of the given folders that are not data, such as the state directory.
    """
    skipped = {path.absolute() for path in skip}
    sources: list[FileSource] = []
    loose_files_by_folder: dict[Path, list[Path]] = {}
    try:
        for path in dict.fromkeys(paths):
            if _is_plain_folder(path):
                sources += _find_sources_in(path, skipped)
                continue
            # A shell pattern such as `roads.*` brings the sidecars along.
            if _is_sidecar(path):
                continue
            _require_dataset(path)
            if extension(path) in _CONTAINER_EXTENSIONS:
                sources.append(FileSource(path.name, (path,), _find_profile(path.parent)))
            else:
                loose_files_by_folder.setdefault(path.absolute().parent, []).append(path)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
    for folder, files in loose_files_by_folder.items():
        sources.append(FileSource(folder.name, tuple(files), _find_profile(folder)))
    return _with_unique_names(sources)
