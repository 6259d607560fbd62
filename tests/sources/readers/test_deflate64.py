"""Zips in Deflate64, which Windows makes of large folders. Here 7-Zip makes them."""

import random
import struct
import subprocess
import zipfile

import pytest

from ecrf.model.problems import InputError
from ecrf.sources.archives import extract
from tests.support.county import County, at
from tests.support.data.formats import write_layers
from tests.support.outside import program
from tests.support.servers import InProcess

DEFLATE64 = 9


def zip_folder(folder):
    archive = folder.with_suffix(".zip")
    command = [program("7z"), "a", "-tzip", "-mm=Deflate64", "-mx=3", archive, folder / "*"]
    subprocess.run(command, check=True, capture_output=True)
    with zipfile.ZipFile(archive) as zipped:
        assert DEFLATE64 in {member.compress_type for member in zipped.infolist()}
    return archive


def zip_content(tmp_path, content):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "a.bin").write_bytes(content)
    return zip_folder(tmp_path / "in")


@pytest.mark.parametrize("form", ["shp", "gdb"])
def test_county(tmp_path, form):
    folder = write_layers(tmp_path / "county", County(tmp_path).halves().layers, form)
    assert InProcess(zip_folder(folder)).find(at(1500, 500)).outcome == "East"


@pytest.mark.parametrize(
    "content",
    # Only Deflate64 can refer back more than 32 kB.
    [random.Random(1).randbytes(50_000) * 30, bytes(5_000_000), b"abc" * 100],
    ids=["far repeats", "zeros", "short"],
)
def test_content_is_unchanged(tmp_path, content):
    extract(zip_content(tmp_path, content), "a.zip", tmp_path / "out")
    assert (tmp_path / "out" / "a.bin").read_bytes() == content


def test_damage_anywhere_is_refused(tmp_path):
    archive = zip_content(tmp_path, b"".join(b"%d Elm Street\n" % n for n in range(3000)))
    whole = archive.read_bytes()
    for position in range(100, whole.rindex(b"PK\1\2") - 10, 97):
        archive.write_bytes(whole[:position] + b"\xa5\x5a\xc3" + whole[position + 3 :])
        with pytest.raises(InputError, match=r"a\.zip: the zip cannot be read"):
            extract(archive, "a.zip", tmp_path / "out")


def test_member_that_is_larger_than_it_says(tmp_path):
    archive = zip_content(tmp_path, bytes(5_000_000))
    true_size, false_size = struct.pack("<I", 5_000_000), struct.pack("<I", 1000)
    archive.write_bytes(archive.read_bytes().replace(true_size, false_size))
    with pytest.raises(InputError, match="larger than the zip says"):
        extract(archive, "a.zip", tmp_path / "out")
    assert (tmp_path / "out" / "a.bin").stat().st_size <= 1000
