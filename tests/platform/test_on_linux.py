"""What Windows and macOS need, as far as Linux can show it."""

import resource
import subprocess
import sys

import pytest

from ecrf.config import load_config
from ecrf.model.problems import InputError
from ecrf.provisioning.state.damage import inspect
from ecrf.provisioning.state.directory import StateDirectory
from ecrf.provisioning.state.pruning import prune
from ecrf.server.runtime.limits import max_connections
from ecrf.snapshot.compile.boundaries import CompileSettings
from tests.platform import windows_rules
from tests.support.county import at
from tests.support.damage import Started
from tests.support.data.formats import GIS_FORMATS, write_layers


def under_windows_rules(*arguments, cwd):
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=600)


def test_no_file_is_open_when_it_is_renamed_or_removed(county, tmp_path):
    layers = county.halves().address(5, "Main", (500, 500)).layers
    for form in GIS_FORMATS:
        write_layers(tmp_path / "data" / form.replace(".", " "), layers, form)
    (tmp_path / "in.csv").write_text("address\n5 Main Street\n")
    for command in (
        "check data --report out.gpkg --report out.xlsx --report out.html",
        "convert data/gdb --output out.gdb",
        "validate data/shp --input in.csv --output results.xlsx",
    ):
        result = under_windows_rules(windows_rules.__file__, *command.split(), cwd=tmp_path)
        assert result.returncode in (0, 1), result.stderr
        assert windows_rules.COMPLAINT not in result.stderr


def test_the_rules_notice_an_open_file_in_a_renamed_folder(tmp_path):
    program = (
        f"import os, runpy, sys; rules = runpy.run_path({windows_rules.__file__!r});"
        " sys.addaudithook(rules['complain_if_open']);"
        " os.mkdir('a'); file = open('a/file', 'w'); os.rename('a', 'b')"
    )
    assert windows_rules.COMPLAINT in under_windows_rules("-c", program, cwd=tmp_path).stderr


@pytest.mark.parametrize("key", ["paths", "profile"])
@pytest.mark.parametrize("path", [r"C:\GIS\county", r"C:\Users\gis", r"D:\new\base"])
def test_windows_path_in_double_quotes_gets_advice(tmp_path, key, path):
    config = tmp_path / "ecrf.toml"
    config.write_text(f'[data]\n{key} = "{path}"\n')
    with pytest.raises(InputError, match="in single quotes"):
        load_config(config)


def test_limit_on_open_files_is_raised_as_far_as_macos_allows(monkeypatch):
    unlimited, open_max = 2**63 - 1, 10_240
    limits = [256, unlimited]

    def set_limit(_, wanted):
        if wanted[0] > open_max:
            raise ValueError("current limit exceeds maximum limit")
        limits[:] = wanted

    monkeypatch.setattr(resource, "getrlimit", lambda _: tuple(limits))
    monkeypatch.setattr(resource, "setrlimit", set_limit)
    assert 9_000 < max_connections(10_000) < open_max


def test_files_that_finder_leaves_are_neither_data_nor_damage(county, tmp_path):
    data, folder = county.halves().write(), tmp_path / "state"
    Started(folder, data)
    for name in ("discrepancies", ".unfinished-copies"):
        (folder / name).mkdir(exist_ok=True)
    for each in [data, folder, *filter(lambda path: path.is_dir(), list(folder.rglob("*")))]:
        for name in (".DS_Store", "._1.json", "._PsapPolygon.geojson"):
            (each / name).write_bytes(b"\0\5\26\7")
    state = StateDirectory(folder, CompileSettings())
    assert inspect(state).damage == []
    assert prune(state, keep_versions=2)
    assert Started(folder, data).find(at(500, 500)).name == "West"
    assert state.version_numbers() == [1]
