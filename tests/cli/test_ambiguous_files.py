"""A file that could be read in two ways is refused, and the error says why."""

import pytest

from ecrf.client.scenarios import read_scenarios
from ecrf.config import load_config
from ecrf.model.problems import InputError
from ecrf.sources.msag.reader import current_records


@pytest.mark.parametrize("radius", ["1,500", "1.500"])
def test_radius_whose_separator_could_be_decimal_or_thousands(tmp_path, radius):
    (path := tmp_path / "a.csv").write_text(
        f"latitude;longitude;radius_m;uri\n41;-99;{radius};sip:a@b"
    )
    with pytest.raises(InputError, match=r"line 2.*two ways"):
        read_scenarios(path)


@pytest.mark.parametrize(
    ("name", "text", "read"),
    [
        ("a.csv", "low,high,street\n1,9,PEÑA\n1,9,CA", lambda path: current_records(path, "MSAG")),
        ("a.csv", "address,uri,name\n1 Peña Rd,sip:a@b,", read_scenarios),
        ("a.toml", '[server]\nagency = "Peña"\n#', load_config),
    ],
)
def test_utf8_with_one_byte_of_another_encoding(tmp_path, name, text, read):
    (path := tmp_path / name).write_bytes(text.encode() + b"\xd1ON\n")
    with pytest.raises(InputError, match=name):
        read(path)
