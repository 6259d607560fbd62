"""Which files an upload replaces, in each layout of a data folder. Their content is not read."""

import zipfile

import pytest

from ecrf.model.problems import InputError
from ecrf.sources.settings import DataSettings
from ecrf.workbench.uploads import installing
from ecrf.workbench.uploads.installing import Installation, finish_installations
from ecrf.workbench.uploads.places import find_place
from ecrf.workbench.uploads.staging import Upload, stage
from tests.support.workbench import files_in

ROADS = "roads.shp roads.dbf roads.shx"


class DataFolder:
    """Each file that is there at the start has the content "old", and each uploaded one "new"."""

    def __init__(self, folder, names, listed=False):
        self.folder, self.root = folder, folder / "data"
        for name in names.split():
            (self.root / name).parent.mkdir(parents=True, exist_ok=True)
            (self.root / name).write_text("old")
        paths = [self.root / name for name in names.split()] if listed else [self.root]
        self.settings = DataSettings.model_construct(paths=tuple(paths))

    def prepare(self, source, filename, members="", merge=False):
        file = self.folder / "received" / filename
        file.parent.mkdir()
        if members:
            with zipfile.ZipFile(file, "w") as archive:
                for member in members.split():
                    archive.writestr(member, "new")
        else:
            file.write_text("new")
        place, copy = find_place(self.settings, self.folder / "state", source), self.folder / "copy"
        stage(lambda *_: None, place, None, Upload(file, is_dry_run=False, merge=merge), copy)
        return Installation(place, copy, protected=[self.root / "token.txt"])

    def contents(self):
        """The names of the files, with a star after each new one."""
        return " ".join(name + "*" * (data != b"old") for name, data in files_in(self.root).items())


@pytest.mark.parametrize(
    ("before", "upload", "after"),
    [
        ("a.gpkg a.gpkg-wal b.gpkg", ("a.gpkg", "March.GPKG"), "a.gpkg* b.gpkg"),
        ("a.gpkg", ("a.gpkg", "x.zip", "out/x.gpkg out/README.txt"), "a.gpkg*"),
        ("a.zip", ("a.zip", "x.gpkg"), "a.zip*"),
        ("a.gdb/1.gdbtable", ("a.gdb", "x.zip", "x.gdb/2.gdbtable"), "a.gdb/2.gdbtable*"),
        ("a.gdb/1.gdbtable", ("a.gdb", "x.gdb.zip", "2.gdbtable"), "a.gdb/2.gdbtable*"),
        ("a/p.csv a/in/q.csv", ("a", "Q.CSV"), "a/in/q.csv* a/p.csv"),
        ("a/p.csv", ("a", "q.csv"), "a/p.csv a/q.csv*"),
        ("a/p.csv a/notes.pdf", ("a", "x.gpkg"), "a/notes.pdf a/x.gpkg*"),
        ("a/old.gdb/1.gdbtable", ("a", "x.zip", "wrap/per/q.csv"), "a/q.csv*"),
        ("a/p.csv", ("a", "x.zip", "../../b/q.csv __MACOSX/._q.csv"), "a/q.csv*"),
        ("a/p.zip a/q.zip", ("a", "q.zip", "r.csv"), "a/p.zip a/q.zip*"),
        (
            "a/p.csv a/roads.shp a/roads.dbf a/roads.cpg",
            ("a", "x.zip", ROADS, True),
            "a/p.csv a/roads.dbf* a/roads.shp* a/roads.shx*",
        ),
        (
            "p.csv b.gpkg c/p.csv",
            ("data", "x.zip", "c/q.csv r.csv"),
            "b.gpkg c/p.csv q.csv* r.csv*",
        ),
        ("b.gpkg", ("new", "p.csv"), "b.gpkg new/p.csv*"),
        ("b.gpkg", ("new.gpkg", "x.gpkg"), "b.gpkg new.gpkg*"),
    ],
)
def test_what_an_upload_replaces(tmp_path, before, upload, after):
    data = DataFolder(tmp_path, before)
    data.prepare(*upload).carry_out()
    assert data.contents() == after
    assert not [path for path in data.root.rglob("*") if path.is_dir() and not any(path.iterdir())]


@pytest.mark.parametrize(
    ("before", "upload", "error"),
    [
        ("p.csv b.gpkg", ("data", "b.gpkg"), "would be a source of its own"),
        ("p.csv b.gpkg", ("data", "x.zip", "p.csv b.gpkg"), "would be a source of its own"),
        ("p.csv", ("data", "x.zip", "a/p.csv b/p.csv"), "several files named p.csv"),
        ("p.csv token.txt", ("data", "token.txt"), "not a file that an upload may change"),
        ("p.csv token.txt", ("data", "x.zip", "p.csv"), "not a file that an upload may change"),
        ("p.csv", ("p.csv", "p.csv"), "the data folder uses that name"),
        ("a.gpkg", ("a.gpkg", "x.zip", ROADS), "Send a .gpkg"),
        ("a/p.csv", ("a", "roads.shp"), "only one part"),
        ("a/p.csv", ("a", "x.7z"), "pack its files as a .zip"),
        ("a/p.csv", ("a", "x.zip", "notes.pdf"), "no GIS data"),
        ("a/p.csv", ("a", "x.zip"), "the zip cannot be read"),
        ("a/p.csv", ("a", "profile.toml"), "^profile.toml"),
    ],
)
def test_what_an_upload_may_not_do(tmp_path, before, upload, error):
    with pytest.raises(InputError, match=error):
        DataFolder(tmp_path, before).prepare(*upload)


def test_files_that_the_config_lists_keep_their_names(tmp_path):
    data = DataFolder(tmp_path / "1", "q.csv p.csv", listed=True)
    data.prepare("data", "p.csv").carry_out()
    assert data.contents() == "p.csv* q.csv"
    with pytest.raises(InputError, match="one by one"):
        DataFolder(tmp_path / "2", "q.csv p.csv", listed=True).prepare("data", "r.csv")


def test_a_link_is_not_replaced(tmp_path):
    data = DataFolder(tmp_path, ".store/a.gpkg")
    (data.root / "a.gpkg").symlink_to(".store/a.gpkg")
    with pytest.raises(InputError, match="symbolic link"):
        data.prepare("a.gpkg", "a.gpkg")


class Crash(BaseException):
    pass


@pytest.mark.parametrize("steps", range(7))
def test_a_crash_leaves_the_old_files_or_the_new(tmp_path, monkeypatch, steps):
    data = DataFolder(tmp_path, "a/p.csv a/roads.shp a/roads.dbf")
    old = data.contents()
    installation = data.prepare("a", "x.zip", ROADS)
    steps_left = iter(range(steps))

    def crashing(function):
        def step(*arguments):
            if next(steps_left, None) is None:
                raise Crash
            function(*arguments)

        return step

    for name in ("write_json", "remove_file", "move_into_place", "remove_folder"):
        monkeypatch.setattr(installing, name, crashing(getattr(installing, name)))
    if steps < 6:
        with pytest.raises(Crash):
            installation.carry_out()
    else:
        installation.carry_out()
    monkeypatch.undo()
    finish_installations(data.settings)
    assert data.contents() == ("a/roads.dbf* a/roads.shp* a/roads.shx*" if steps else old)
