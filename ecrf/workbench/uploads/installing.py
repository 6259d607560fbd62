"""Making a source's files in the data folder the same as a copy's, all or not at all.

Several files cannot be renamed in one step. So the new ones are first written to a hidden folder in
the data folder, and a plan is added to it last. From then on the change is bound to happen: if the
server stops halfway, it carries out the rest of the plan before it next reads the data.
"""

import contextlib
import filecmp
import json
import os
import shutil
import uuid
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from ecrf.model.problems import InputError
from ecrf.platform.files import (
    describe_error,
    flush_to_disk,
    move_into_place,
    remove_file,
    remove_folder,
)
from ecrf.snapshot.files import write_json
from ecrf.sources.discover import is_plain_folder
from ecrf.sources.settings import DataSettings
from ecrf.workbench.uploads.places import Place

_DRAFT_PREFIX = ".ecrf-upload-"
_PLAN_FILE = "plan.json"


def _files_in(copy: Path) -> list[Path]:
    return sorted(path.relative_to(copy) for path in copy.rglob("*") if path.is_file())


class FileChanges(NamedTuple):
    """The names of the files that an upload changes, within the data folder."""

    added: tuple[str, ...] = ()
    replaced: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()


class Installation:
    """The difference between a source's files and a copy's.

    Raises InputError if it would touch a file that is not the source's, or one of `protected`.
    """

    def __init__(self, place: Place, copy: Path, protected: Collection[Path]) -> None:
        self._place, self._copy = place, copy
        present, wanted = set(place.files()), _files_in(copy)
        self._written = [
            file
            for file in wanted
            if file not in present or not filecmp.cmp(place.root / file, copy / file, shallow=False)
        ]
        self._removed = sorted(present.difference(wanted))
        self.changes = FileChanges(
            added=tuple(file.as_posix() for file in self._written if file not in present),
            replaced=tuple(file.as_posix() for file in self._written if file in present),
            removed=tuple(file.as_posix() for file in self._removed),
        )
        protected_paths = {path.resolve() for path in protected}
        for file in [*self._written, *self._removed]:
            path = place.root / file
            is_anothers = os.path.lexists(path) and not any(
                path.exists() and path.samefile(place.root / own) for own in present
            )
            if is_anothers or path.resolve() in protected_paths:
                raise InputError(f"{file.as_posix()} is not a file that an upload may change")
            if path.is_symlink():
                raise InputError(
                    f"{file.as_posix()} is a symbolic link, which an upload would cut off from"
                    " whatever writes its target. The operator can replace it with the file itself"
                )

    def carry_out(self) -> None:
        if not self._written and not self._removed:
            return
        root = self._place.root
        draft = root / f"{_DRAFT_PREFIX}{uuid.uuid4().hex}"
        try:
            self._write_draft(draft)
        except OSError as error:
            with contextlib.suppress(OSError):
                remove_folder(draft)
            raise InputError(
                f"the data folder cannot be written ({describe_error(error)}); nothing was changed"
            ) from None
        _follow_plan(draft)

    def _write_draft(self, draft: Path) -> None:
        draft.mkdir()
        for number, file in enumerate(self._written):
            shutil.copyfile(self._copy / file, draft / str(number))
            flush_to_disk(draft / str(number))
        for file in [*self._written, *self._removed]:
            # A subfolder that cannot be written must stop the change before any of it is made.
            folder = next(each for each in (self._place.root / file).parents if each.exists())
            probe = folder / f"{draft.name}.probe"
            probe.touch()
            probe.unlink()
        plan = {
            "write": [file.as_posix() for file in self._written],
            "remove": [file.as_posix() for file in self._removed],
        }
        write_json(draft / _PLAN_FILE, plan)


def _follow_plan(draft: Path) -> None:
    """This can be repeated, however far an earlier attempt came."""
    root = draft.parent
    plan = json.loads((draft / _PLAN_FILE).read_text("utf-8"))
    # Removing comes first, because a new name may differ from an old one only in letter case.
    if (draft / "0").exists() or not plan["write"]:
        for name in plan["remove"]:
            remove_file(root / name)
    for number, name in enumerate(plan["write"]):
        if (draft / str(number)).exists():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            move_into_place(draft / str(number), root / name)
            flush_to_disk((root / name).parent)
    for name in plan["remove"]:
        # An empty folder that is named like a geodatabase would be taken for a damaged one.
        for folder in list(Path(name).parents)[:-1]:
            with contextlib.suppress(OSError):
                (root / folder).rmdir()
    remove_folder(draft)


def _find_drafts(data: DataSettings) -> Iterator[Path]:
    for folder in {path if is_plain_folder(path) else path.parent for path in data.paths}:
        yield from folder.glob(f"{_DRAFT_PREFIX}{'[0-9a-f]' * 32}")


def finish_installations(data: DataSettings) -> None:
    """Complete each change that a stop interrupted, and drop each that had not yet begun."""
    for draft in _find_drafts(data):
        try:
            if (draft / _PLAN_FILE).exists():
                _follow_plan(draft)
            else:
                remove_folder(draft)
        except OSError as error:
            raise InputError(
                f"{draft}: an interrupted upload cannot be completed: {describe_error(error)}"
            ) from None
