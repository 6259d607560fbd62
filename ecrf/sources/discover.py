"""Grouping the files under the configured paths into sources.

A dataset is one file that a reader opens, with any sidecar files, or a geodatabase's folder. A
source is one steward's datasets, and is loaded or refused as a whole:

- Each GeoPackage, geodatabase or zip that is given, or lies in a given folder, is a source.
- Each subfolder of a given folder is a source, with all that is in it.
- The remaining files of a folder are one source together.

Files in a format that is not read are listed as sources too, so that they are watched and reported
like any other file that gives no data.
"""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from ecrf.model.problems import InputError
from ecrf.sources.other_formats import describe_unread, other_format_of

TABLE_EXTENSIONS = (".csv", ".tsv", ".txt", ".xlsx")
CONTAINER_EXTENSIONS = (".gpkg", ".gdb", ".zip")
_LOOSE_EXTENSIONS = (".shp", ".geojson", ".json", ".fgb", ".gml", *TABLE_EXTENSIONS)
DATASET_EXTENSIONS = (*CONTAINER_EXTENSIONS, *_LOOSE_EXTENSIONS)
_SIDECAR_EXTENSIONS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg"),
    ".gpkg": (".gpkg-wal",),  # edits that a desktop GIS has saved but not yet merged
    ".gml": (".xsd",),
    ".dbf": (".cpg",),  # Only an MSAG or ALI table is read from a .dbf alone.
}
# Half-done uploads and Kubernetes' `..data` folders.
_HIDDEN_PREFIX = "."
# Office's lock files and macOS's metadata.
_SYSTEM_PREFIXES = ("~$", "._")
# What operating systems and file servers keep in a folder or at the top of a disk, in lower case.
# Often only an administrator may read these, and some hold deleted or old copies of the data.
_SYSTEM_NAMES = frozenset(
    (
        *("lost+found", "__macosx", ".ds_store", "network trash folder", "temporary items"),
        *("system volume information", "$recycle.bin", "recycler", "found.000", "dfsrprivate"),
        *("thumbs.db", "ehthumbs.db", "desktop.ini"),
        *("#recycle", "#snapshot", "@eadir", "@recycle", "@recently-snapshot", "~snapshot"),
    )
)
# Indexes, metadata and locks that a desktop GIS keeps beside a dataset. None of them is read.
_COMPANION_ENDINGS = (
    *(".sbn", ".sbx", ".qix", ".fix", ".atx", ".ain", ".aih", ".ixs", ".mxs", ".qpj", ".qmd"),
    *(".qml", ".shp.xml", ".gfs", ".gpkg-shm", ".gpkg-journal"),
)
PROFILE_FILE = "profile.toml"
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
    # If given, `datasets` are in a format that is not read, and this says so.
    unread_reason: str | None = None
    own_profile: Path | None = None  # NAME.profile.toml, which is for this source alone

    def files(self) -> list[Path]:
        """Return every file of every dataset, sidecars included."""
        return [file for dataset in self.datasets for file in list_files(dataset)]


def extension(path: Path) -> str:
    return path.suffix.lower()


def _is_system_entry(path: Path) -> bool:
    name = path.name.lower()
    return name in _SYSTEM_NAMES or name.startswith(_SYSTEM_PREFIXES) or name.endswith(".lock")


def is_ignored(path: Path) -> bool:
    return path.name.startswith(_HIDDEN_PREFIX) or _is_system_entry(path)


def _list_visible(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not is_ignored(path))


def is_plain_folder(path: Path) -> bool:
    """A link that may not be followed counts as a folder, unless it is named like a dataset."""
    try:
        return extension(path) != ".gdb" and path.is_dir()
    except PermissionError:
        return extension(path) not in DATASET_EXTENSIONS and not is_sidecar(path)


def list_files(dataset: Path) -> list[Path]:
    """Return the files that hold a dataset: itself and its sidecars, or a geodatabase's files."""
    if dataset.is_dir():
        return [path for path in _list_visible(dataset) if path.is_file()]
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


def _walk(folder: Path, depth: int = 0) -> Iterator[Path]:
    """Yield the files and geodatabases in a folder and its subfolders, in order of name."""
    for path in _list_visible(folder):
        if not is_plain_folder(path):
            yield path
        elif depth < _MAX_FOLDER_DEPTH:
            yield from _walk(path, depth + 1)


class FolderContent(NamedTuple):
    datasets: tuple[Path, ...]
    # The files that look like GIS data but are not read, with one group for each format.
    unread: list[tuple[Path, ...]]


def _sort_out(paths: list[Path]) -> FolderContent:
    """A file that has a dataset's name, as roads.lyr has beside roads.shp, is not missed."""

    def without_extensions(path: Path) -> str:
        return str(path.parent / path.name.partition(".")[0]).lower()

    datasets = tuple(path for path in paths if extension(path) in DATASET_EXTENSIONS)
    names = set(map(without_extensions, datasets))
    shapefiles = {str(path).lower() for path in datasets if extension(path) == ".shp"}
    by_format = defaultdict(list)
    for path in paths:
        if extension(path) == ".dbf":
            is_missed = str(path.with_suffix(".shp")).lower() not in shapefiles
        else:
            is_missed = without_extensions(path) not in names
        if is_missed and (other_format := other_format_of(path)):
            by_format[other_format].append(path)
    return FolderContent(datasets, [tuple(files) for files in by_format.values()])


def find_content(folder: Path) -> FolderContent:
    """Return what is in a folder and its subfolders. Raises OSError if one cannot be listed."""
    return _sort_out(list(_walk(folder)))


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


def find_profile(folder: Path, file_name: str = PROFILE_FILE) -> Path | None:
    path = folder / file_name
    return path if os.path.isfile(path) else None  # noqa: PTH113 (`Path.is_file` may raise.)


def own_profile_name(source_name: str) -> str:
    return f"{source_name}.{PROFILE_FILE}"


def _source_in(
    folder: Path, name: str, datasets: Iterable[Path], profile: Path | None
) -> FileSource:
    own_profile = find_profile(folder, own_profile_name(name))
    return FileSource(name, tuple(datasets), profile, own_profile=own_profile)


def _unread_sources(content: FolderContent, folder: Path) -> Iterator[FileSource]:
    for files in content.unread:
        name = files[0].relative_to(folder).as_posix()
        yield FileSource(name, files, unread_reason=describe_unread(name, files))


def _find_sources_in(folder: Path, skipped: set[Path]) -> Iterator[FileSource]:
    profile = find_profile(folder)
    files = []
    for path in _list_visible(folder):
        if path.absolute() in skipped:
            continue
        if not is_plain_folder(path):
            files.append(path)
            if extension(path) in CONTAINER_EXTENSIONS:
                yield _source_in(folder, path.name, [path], profile)
            continue
        try:
            content = find_content(path)
        except OSError as error:
            # The folder may hold data. Only this source fails, when its reader meets the folder.
            content = FolderContent(datasets=(Path(error.filename),), unread=[])
        if content.datasets:
            yield _source_in(folder, path.name, content.datasets, find_profile(path) or profile)
        yield from _unread_sources(content, folder)
    content = _sort_out(files)
    if loose := tuple(path for path in content.datasets if extension(path) in _LOOSE_EXTENSIONS):
        yield _source_in(folder, folder.absolute().name, loose, profile)
    yield from _unread_sources(content, folder)


def is_sidecar(path: Path) -> bool:
    return any(extension(path) in suffixes for suffixes in _SIDECAR_EXTENSIONS.values())


def _is_found_beside_data(path: Path) -> bool:
    """A shell pattern such as `roads.*` or `data/*` brings along files that are not datasets."""
    if _is_system_entry(path) or is_sidecar(path) or path.name.endswith(PROFILE_FILE):
        return True
    is_other_format = other_format_of(path) is not None and path.is_file()
    return is_other_format or path.name.lower().endswith(_COMPANION_ENDINGS)


def _require_dataset(path: Path) -> None:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    if is_sidecar(path) and path.with_suffix(".shp").exists():
        raise InputError(f"{path}: part of a shapefile; give {path.with_suffix('.shp')} instead")
    if other_format_of(path):
        raise InputError(describe_unread(str(path), [path]))
    if extension(path) not in DATASET_EXTENSIONS:
        known = " ".join(DATASET_EXTENSIONS)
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
    given = list(dict.fromkeys(paths))
    try:
        for path in given:
            if len(given) > 1 and _is_found_beside_data(path):
                continue
            if is_plain_folder(path):
                sources += _find_sources_in(path, skipped)
                continue
            _require_dataset(path)
            if extension(path) in CONTAINER_EXTENSIONS:
                sources.append(
                    _source_in(path.parent, path.name, [path], find_profile(path.parent))
                )
            else:
                loose_files_by_folder.setdefault(path.absolute().parent, []).append(path)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
    for folder, files in loose_files_by_folder.items():
        sources.append(_source_in(folder, folder.name, files, find_profile(folder)))
    for unread in _sort_out([path for path in given if not is_plain_folder(path)]).unread:
        reason = describe_unread(str(unread[0]), unread)
        sources.append(FileSource(unread[0].name, unread, unread_reason=reason))
    return _with_unique_names(sources)
