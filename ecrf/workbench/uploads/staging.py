"""Applying an uploaded file to a copy of its source.

- `profile.toml` becomes the source's own profile.
- A source that is one GeoPackage, geodatabase or zip is replaced, whatever the file is called.
- In a source of several files, a file replaces the one with its name. If there is none, a zip or a
  GeoPackage replaces them all, and any other file is added.
- With `merge`, a zip stands for the files in it, each of which replaces its namesake or is added.
"""

import shutil
import zipfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from ecrf.model.problems import InputError
from ecrf.model.text import list_some
from ecrf.platform.files import move_into_place
from ecrf.snapshot.files import remove
from ecrf.sources.archives import extract
from ecrf.sources.discover import (
    CONTAINER_EXTENSIONS,
    DATASET_EXTENSIONS,
    PROFILE_FILE,
    extension,
    find_content,
    is_sidecar,
    list_files,
)
from ecrf.sources.load import Progress
from ecrf.sources.other_formats import describe_unread, other_format_of
from ecrf.sources.schema.profile import load_profile
from ecrf.workbench.uploads.places import Place


class Upload(NamedTuple):
    """A received file, under the name that its sender gave, and what to do with it."""

    file: Path
    is_dry_run: bool
    merge: bool


def is_profile(file: Path) -> bool:
    return file.name.lower().endswith(PROFILE_FILE)


def stage(progress: Progress, place: Place, base: Path | None, upload: Upload, copy: Path) -> None:
    """Make `copy` from `base`, or else from the source's files, and move the upload into it.

    Raises InputError if the upload is no kind of file that the source can take.
    """
    _check_kind(upload.file)
    progress("copying the source's files", 0)
    if base:
        shutil.copytree(base, copy)
    else:
        place.copy_to(copy)
    if is_profile(upload.file):
        _use_profile(upload.file, copy / place.own_profile)
    elif place.layout == "container":
        _replace_container(upload.file, copy / place.entry)
    else:
        _update_folder(upload, place, copy)


def _check_kind(upload: Path) -> None:
    if extension(upload) == ".shp" or is_sidecar(upload):
        raise InputError(
            f"{upload.name} is only one part of a dataset. Send a zip with all its parts: for a"
            " shapefile, the .shp, .shx, .dbf and .prj"
        )
    if extension(upload) == ".gdb":
        raise InputError(f"{upload.name}: a geodatabase is a folder, so send it as a zip")
    if other_format_of(upload):
        raise InputError(describe_unread(upload.name, [upload]))
    if extension(upload) not in DATASET_EXTENSIONS and not is_profile(upload):
        known = " ".join(DATASET_EXTENSIONS)
        raise InputError(f"{upload.name}: not a kind of file that can be read ({known})")


def _use_profile(profile: Path, target: Path) -> None:
    try:
        load_profile(profile)
    except InputError as error:
        raise InputError(str(error).replace(str(profile), profile.name)) from None
    move_into_place(profile, target)


def _remove_dataset(dataset: Path) -> None:
    for path in [dataset] if dataset.is_dir() else list_files(dataset):
        remove(path)


def _move_dataset(dataset: Path, target: Path) -> None:
    """Move a dataset with its sidecars, which keep their endings."""
    target.parent.mkdir(parents=True, exist_ok=True)
    for path in [dataset] if dataset.is_dir() else list_files(dataset):
        move_into_place(path, target if path == dataset else target.with_suffix(path.suffix))


def _unpack(archive: Path) -> Path:
    """Return the folder that has a zip's files, without any folder that only wraps them all."""
    folder = archive.parent / "unpacked" / (archive.stem.removesuffix(".gdb") + ".gdb")
    folder.mkdir(parents=True)
    extract(archive, archive.name, folder)
    if any(folder.glob("*.gdbtable")):  # The zip holds a geodatabase's files without their folder.
        return folder.parent
    content = find_content(folder)
    if not content.datasets:
        reasons = [describe_unread(files[0].name, files) for files in content.unread]
        raise InputError("\n".join(reasons) or f"{archive.name} has no GIS data in it")
    while True:
        first_parts = {dataset.relative_to(folder).parts[0] for dataset in content.datasets}
        inner = folder / min(first_parts)
        if len(first_parts) > 1 or inner in content.datasets or (folder / PROFILE_FILE).exists():
            return folder
        folder = inner


def _replace_container(upload: Path, container: Path) -> None:
    _remove_dataset(container)
    if extension(upload) == extension(container):
        move_into_place(upload, container)
    elif extension(container) == ".zip":
        with zipfile.ZipFile(container, "w") as archive:
            # A fixed date gives the same file the same id each time.
            member = zipfile.ZipInfo(upload.name)
            with (
                upload.open("rb") as file,
                archive.open(member, mode="w", force_zip64=True) as packed,
            ):
                shutil.copyfileobj(file, packed)
    else:
        datasets = find_content(_unpack(upload)).datasets if extension(upload) == ".zip" else ()
        fitting = [dataset for dataset in datasets if extension(dataset) != ".txt"]
        if [extension(dataset) for dataset in fitting] != [extension(container)]:
            raise InputError(
                f"the source {container.name} is one {extension(container)}, and {upload.name} is"
                f" not. Send a {extension(container)}, or a zip with only that in it"
            )
        _move_dataset(fitting[0], container)


def _namesake(dataset: Path, present: tuple[Path, ...]) -> Path | None:
    namesakes = [other for other in present if other.name.lower() == dataset.name.lower()]
    if len(namesakes) > 1:
        raise InputError(f"the source has several files named {dataset.name}; send all as a zip")
    return namesakes[0] if namesakes else None


def _update_folder(upload: Upload, place: Place, copy: Path) -> None:
    file, is_loose = upload.file, place.layout == "loose"
    folder = copy if is_loose else copy / place.entry
    folder.mkdir(exist_ok=True)
    present = find_content(folder).datasets
    is_new_container = extension(file) in CONTAINER_EXTENSIONS and not _namesake(file, present)
    replaces_all = is_new_container and not upload.merge

    arrived: tuple[Path, ...] = (file,)
    top = file.parent
    if extension(file) == ".zip" and (is_new_container or upload.merge):
        top = _unpack(file)
        arrived = find_content(top).datasets
        if (top / PROFILE_FILE).is_file():
            _use_profile(top / PROFILE_FILE, copy / place.own_profile)

    def target_of(dataset: Path) -> Path:
        namesake = None if replaces_all else _namesake(dataset, present)
        # In the data folder itself, a subfolder would be another source.
        return namesake or folder / (dataset.name if is_loose else dataset.relative_to(top))

    targets = [target_of(dataset) for dataset in arrived]
    for target, count in Counter(targets).items():
        if count > 1:
            raise InputError(f"{file.name} has several files named {target.name}")
    if is_loose:
        _check_loose_files(place, targets, present, replaces_all)
    for dataset in present:
        if replaces_all or dataset in targets:
            _remove_dataset(dataset)
    for dataset, target in zip(arrived, targets, strict=True):
        _move_dataset(dataset, target)


def _check_loose_files(
    place: Place, targets: list[Path], present: tuple[Path, ...], replaces_all: bool
) -> None:
    """Raise InputError if the files would not be read as this source, and as it alone."""
    for target in targets:
        if extension(target) in CONTAINER_EXTENSIONS:
            raise InputError(
                f"{place.name} is the loose files of a data folder, where {target.name} would be a"
                f" source of its own. Upload it as the source {target.name}"
            )
    is_same_set = set(targets) == set(present) if replaces_all else set(targets) <= set(present)
    if place.is_listed and not is_same_set:
        names = list_some([dataset.name for dataset in present])
        raise InputError(
            f"the server is given the files of {place.name} one by one, so their names must stay"
            f" {names}"
        )
