"""Where a source's files lie in the data folders, and which names an upload may have."""

import hashlib
import re
import shutil
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from ecrf.model.problems import InputError
from ecrf.platform.files import storable_name
from ecrf.provisioning.reading import list_sources
from ecrf.sources.discover import (
    CONTAINER_EXTENSIONS,
    FileSource,
    extension,
    find_profile,
    find_sources,
    is_ignored,
    is_plain_folder,
    own_profile_name,
)
from ecrf.sources.settings import DataSettings

# File systems allow 255 bytes, and a source's profile has a longer name than the source.
_MAX_NAME_BYTES = 200
_NOT_IN_NAMES = re.compile(r"[/\\:\x00-\x1f\x7f\ud800-\udfff]")

# A source is one GeoPackage, geodatabase or zip; a subfolder; or the loose files of a data folder.
Layout = Literal["container", "subfolder", "loose"]


def fault_of_name(name: str) -> str | None:
    """Say why a name cannot be that of a new file or source in a data folder, if it cannot."""
    if not name.strip():
        return "is empty"
    if _NOT_IN_NAMES.search(name) or storable_name(name) != name:
        return "must be a plain name, with no path and no special characters"
    if is_ignored(Path(name)):
        return "is a hidden or a system name, which the server would ignore"
    if len(name.encode()) > _MAX_NAME_BYTES:
        return f"is longer than {_MAX_NAME_BYTES} characters"
    return None


def folder_of_source(state_folder: Path, purpose: str, name: str) -> Path:
    """Return a folder of the workbench for one source, whose name may be any text."""
    digest = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:16]
    return state_folder / "workbench" / purpose / digest


@dataclass(frozen=True)
class Place:
    """The place of one source's files. A *copy* is another folder with the same files in it."""

    name: str
    root: Path  # the data folder
    layout: Layout
    entry: str  # the container's or the subfolder's name, or for loose files, the data folder's
    source: FileSource | None  # None if it has no files yet
    is_listed: bool = False  # whether the config names its files one by one

    @property
    def own_profile(self) -> Path:
        return Path(own_profile_name(self.entry))

    def files(self) -> list[Path]:
        """Return the source's files and its own profile, relative to the data folder."""
        files = self.source.files() if self.source else []
        relative = [file.absolute().relative_to(self.root) for file in files]
        has_profile = (self.root / self.own_profile).is_file()
        return [*relative, self.own_profile] if has_profile else relative

    def copy_to(self, copy: Path) -> None:
        copy.mkdir(parents=True)
        for file in self.files():
            (copy / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(self.root / file, copy / file)

    def source_in(self, copy: Path) -> FileSource:
        """Return the source as it would be read with a copy's files. It must have some."""
        found = [source for source in find_sources([copy]) if not source.unread_reason]
        if not found:
            raise InputError(f"{self.name} has no files yet; upload them first")
        source = found[0]
        if self.is_listed and self.source:
            datasets = tuple(copy / dataset.name for dataset in self.source.datasets)
            source = replace(source, datasets=datasets)
        subfolder_profile = self.layout == "subfolder" and find_profile(self.root / self.entry)
        own_profile = copy / self.own_profile
        return replace(
            source,
            name=self.name,
            profile=subfolder_profile or find_profile(self.root),
            own_profile=own_profile if own_profile.is_file() else None,
        )


def find_place(data: DataSettings, state_folder: Path, name: str) -> Place:
    """Return the place of a source, which may be a new one. Raises InputError if it has none."""
    listing = list_sources(data, skip=(state_folder,))
    source = listing.sources.get(name)
    folders = [path.absolute() for path in data.paths if is_plain_folder(path)]
    if source is None:
        if listing.errors:  # The source may be under the path that cannot be listed.
            raise InputError("\n".join(listing.errors))
        return _new_place(name, folders, state_folder)
    if not isinstance(source, FileSource):
        raise InputError(f"{name} is read from a database or a feed, so it takes no uploads")
    if source.unread_reason:
        raise InputError(source.unread_reason)

    first = source.datasets[0].absolute()
    is_listed = source.datasets[0] in data.paths
    if not is_listed and first.parent not in folders:
        root = next(folder for folder in first.parents if folder in folders)
        return Place(name, root, "subfolder", first.relative_to(root).parts[0], source)
    if extension(first) in CONTAINER_EXTENSIONS:
        return Place(name, first.parent, "container", first.name, source)
    return Place(name, first.parent, "loose", first.parent.name, source, is_listed)


def _new_place(name: str, folders: list[Path], state_folder: Path) -> Place:
    if fault := fault_of_name(name):
        raise InputError(f"the name of a new source {fault}")
    if not folders:
        raise InputError(f"there is no source {name}, and no data folder in which to add it")
    path = folders[0] / name
    is_container = extension(path) in CONTAINER_EXTENSIONS
    # On Windows and macOS, the path may be another source's, in other letter case.
    is_free = not path.exists() or (
        not is_container and path.is_dir() and path in folders[0].iterdir()
    )
    is_in_use = any(other.is_relative_to(path) for other in (state_folder.absolute(), *folders))
    if not is_free or is_in_use or name == folders[0].name or extension(path) == ".toml":
        raise InputError(f"a new source cannot be named {name}, as the data folder uses that name")
    return Place(name, folders[0], "container" if is_container else "subfolder", name, None)
