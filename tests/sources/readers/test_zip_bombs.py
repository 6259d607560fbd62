"""Hostile archives get a clear error, from a process whose memory, time and files are capped."""

import bz2
import io
import lzma
import resource
import struct
import time
import zipfile
import zlib
from functools import cache
from typing import NamedTuple

import pytest
import xlsxwriter

from tests.support.county import at
from tests.support.servers import QUICK_RELOAD, InProcess, ecrf, eventually, repeatedly

MIB = 1 << 20
# The libraries alone take about a gigabyte of address space. Each bomb needs more than is left.
CAPS = {resource.RLIMIT_AS: 2048 * MIB, resource.RLIMIT_CPU: 30, resource.RLIMIT_FSIZE: 128 * MIB}
SHEET = "xl/worksheets/sheet1.xml"


def apply_caps():
    for limit, value in CAPS.items():
        resource.setrlimit(limit, (value, value))


class Member(NamedTuple):
    """A member as the archive declares it, whatever the truth."""

    name: str
    data: bytes
    size: int
    method: int = zipfile.ZIP_DEFLATED
    crc: int = 0


def archive(*members, copies_in_directory=1):
    """Write a zip by hand, since `zipfile` would not lie."""
    body, directory = io.BytesIO(), io.BytesIO()
    for member in members:
        name, offset = member.name.encode(), body.tell()
        sizes = (len(member.data), member.size, len(name), 0)
        # The flag says that LZMA data has an end marker.
        fields = struct.pack("<5H3I2H", 20, 2, member.method, 0, 33, member.crc, *sizes)
        body.write(b"PK\3\4" + fields + name + member.data)
        entry = b"PK\1\2\x14\0" + fields + struct.pack("<3H2I", 0, 0, 0, 0, offset) + name
        directory.write(entry * copies_in_directory)
    # The count of members is a lie too, as nothing makes a reader use it.
    end = b"PK\5\6" + struct.pack("<4H2IH", 0, 0, 1, 1, directory.tell(), body.tell(), 0)
    return body.getvalue() + directory.getvalue() + end


def deflated(mebibytes):
    """Repeat one compressed mebibyte of spaces, which is far quicker than compressing them all."""
    deflater = zlib.compressobj(9, wbits=-15)
    block = deflater.compress(b" " * MIB) + deflater.flush(zlib.Z_FULL_FLUSH)
    return block * mebibytes + deflater.flush()


@cache
def bzipped():
    """This holds 3.6 GB. A stream's blocks are bit-aligned, so one is repeated as a number."""
    stream = bz2.compress(bytes(40 * MIB))
    bits = f"{int.from_bytes(stream):0{8 * len(stream)}b}"
    block = bits[32 : bits.rindex(f"{0x177245385090:048b}")]
    return stream[:4] + int(block * 88, 2).to_bytes(len(block) * 11)


@cache
def lzma_with_huge_dictionary():
    filters = [{"id": lzma.FILTER_LZMA1, "preset": 0}]
    header = struct.pack("<HHBI", 0x0409, 5, 0x5D, 0xFFFFFFFF)
    return header + lzma.compress(bytes(20 * MIB), lzma.FORMAT_RAW, filters=filters)


def workbook(sheet=None, far_cell=False):
    """A real workbook, in which `sheet` takes the place of the sheet's XML."""
    output = io.BytesIO()
    with xlsxwriter.Workbook(output) as book:
        cells = book.add_worksheet()
        cells.write_row(0, 0, ["number", "street"])
        if far_cell:
            cells.write("XFD1048576", 1)
    members = {}
    with zipfile.ZipFile(output) as zipped:
        for name in zipped.namelist():
            content = zipped.read(name)
            members[name] = Member(name, content, len(content), 0, zlib.crc32(content))
    return archive(*(members | ({SHEET: sheet} if sheet else {})).values())


def zipped_workbooks():
    """The workbook is within the limit, and so is the zip, but together they are far over it."""
    size = 200 * MIB
    content = workbook(Member("xl/media/x", deflated(200), size, crc=zlib.crc32(b" " * size)))
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as zipped:
        zipped.writestr("a.xlsx", content)
        zipped.writestr("padding.bin", bytes(100 * MIB))
    return output.getvalue()


def lying(data, method=zipfile.ZIP_DEFLATED, name="a.geojson"):
    return Member(name, data, 1000, method, zlib.crc32(b" " * 1000))


TOO_LARGE, TOO_MANY, LIES = (
    "over 200 times its size",
    "over 5,000 files",
    "larger than the zip says",
)
# For each file: what makes its content, and what the error must say.
BOMBS = {
    "honest.zip": (lambda: archive(Member("a.geojson", deflated(4000), 4000 * MIB)), TOO_LARGE),
    "lying.zip": (lambda: archive(lying(deflated(4000))), LIES),
    "bzip2.zip": (lambda: archive(lying(bzipped(), zipfile.ZIP_BZIP2)), LIES),
    "lzma.zip": (lambda: archive(lying(lzma_with_huge_dictionary(), zipfile.ZIP_LZMA)), LIES),
    "overlapping.zip": (
        lambda: archive(Member("a.geojson", deflated(1), MIB), copies_in_directory=200),
        "overlap",
    ),
    "many.zip": (lambda: archive(*(Member(f"{n}.shp", b"", 0, 0) for n in range(9000))), TOO_MANY),
    "million.zip": (lambda: archive(Member("a", b"", 0, 0), copies_in_directory=10**6), TOO_MANY),
    "deep.zip": (lambda: archive(Member("a/" * 20_000 + "a.csv", b"", 0, 0)), "deep"),
    "honest.xlsx": (lambda: workbook(Member(SHEET, deflated(4000), 4000 * MIB)), TOO_LARGE),
    "lying.xlsx": (lambda: workbook(lying(deflated(4000), name=SHEET)), LIES),
    "sparse.xlsx": (lambda: workbook(far_cell=True), "nearly all of them empty"),
    "workbooks.zip": (zipped_workbooks, TOO_LARGE),
}


@pytest.mark.parametrize("name", BOMBS)
def test_the_command_refuses(tmp_path, name):
    make, message = BOMBS[name]
    (tmp_path / name).write_bytes(make())
    result = ecrf("check", tmp_path / name, preexec_fn=apply_caps)
    assert result.returncode == 2, result.stderr
    assert name in result.stderr
    assert message in " ".join(result.stderr.split())


def test_the_server_refuses_them_all_and_goes_on(serve, county, tmp_path):
    data = county.halves().write()
    server = serve(data, config=QUICK_RELOAD)
    for limit, value in CAPS.items():  # The processes that read the uploads inherit these.
        resource.prlimit(server.process.pid, limit, (value, value))

    def errors():
        found = {
            each["name"]: each["error"] for each in server.status()["sources"] if each["error"]
        }
        return len(found) == len(BOMBS) and found

    for name, (make, _) in BOMBS.items():
        (tmp_path / f"upload-{name}").mkdir()
        (tmp_path / f"upload-{name}" / name).write_bytes(make())
    with repeatedly(lambda: server.find(at(500, 500)).name, 1) as calls:
        for name in BOMBS:
            (tmp_path / f"upload-{name}").rename(data / f"upload-{name}".replace(".", "-"))
        found = eventually(lambda: time.sleep(0.2) or errors())
    for name, (_, message) in BOMBS.items():
        assert message in found[f"upload-{name}".replace(".", "-")]
    assert set(calls) == {"West"}


@pytest.mark.parametrize(
    "method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]
)
def test_an_honest_archive_is_read_however_it_is_compressed(county, tmp_path, method):
    (layer,) = county.halves().write().iterdir()
    with zipfile.ZipFile(tmp_path / "county.zip", "w", method) as zipped:
        zipped.writestr(f"Comté/{layer.name}", layer.read_text().replace(",", "," + " " * 99_999))
        zipped.writestr("empty.bin", "")
    assert InProcess(tmp_path / "county.zip").find(at(1500, 500)).name == "East"
