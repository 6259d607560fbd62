"""Real addresses, written on one line in the forms that people use.

To list the lines that fail, by form: python -m tests.lvf.test_written_forms [GROUP] [PER_FORM]
"""

import sys
import tempfile
from collections import Counter
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest

from lvf import AddressBook
from tests.support.data.real_sets import SETS, RealSet, cambridge_list, line_of
from tests.support.data.written_forms import GROUPS, written_lines

TARGETS = {"plain": 0.99, "units": 0.97, "names": 0.90}
PER_FORM = 25  # This many lines are written in each form, from each set.
OWN, ANOTHER = "valid as its own record", "valid as another record"


class Addresses(NamedTuple):
    book: AddressBook
    points: list


def addresses_of(name, folder):
    if name == "cambridge":
        points = cambridge_list()
        book = AddressBook.of(
            address | {"longitude": x, "latitude": y} for address, (x, y) in points
        )
        points = [(a | {"PC": "02139"}, position) for a, position in points]
    else:
        county = RealSet(name, folder)
        book, points = county.book, county.unique
        if name == "gallatin":
            points = [point for point in points if county.has_psap_at(point[1])]
    return Addresses(book, [point for point in points if is_writable(point[0])])


def is_writable(address):
    """Some records have a stray value where a suffix or a unit belongs, which nobody would type."""
    suffix = address.get("HNS", "A")
    return address.get("UNIT") != "UNIT" and (suffix == "1/2" or suffix in list("ABCDEFGHR"))


def outcome(book, line):
    validation = book.validate(line.text)
    if not validation:
        return f"{validation.status} {' '.join(validation.invalid)}".strip()
    return OWN if any(is_own(record, line) for record in validation.records) else ANOTHER


def is_own(record, line):
    """A range may stand for a point, but only with the same number, street, unit and ZIP code."""
    if record.is_point:
        return record.position == pytest.approx(line.position, abs=1e-9) and (
            line_of(record.written) == line_of(line.address)
        )
    return (line_of(record.written), record.written["PC"]) == (
        line_of(line.address),
        line.address["PC"],
    )


def outcomes(sets, group, per_form):
    for name in (*SETS, "cambridge"):
        book, points = sets(name)
        for line in written_lines(name, points, group, per_form):
            yield line, outcome(book, line)


@pytest.fixture(scope="module")
def sets(tmp_path_factory):
    return cache(lambda name: addresses_of(name, tmp_path_factory.mktemp(name)))


@pytest.mark.parametrize("group", GROUPS)
def test_written_lines_are_valid_as_their_own_record(sets, group, figure):
    results = list(outcomes(sets, group, PER_FORM))
    failed = Counter(line.form for line, result in results if result != OWN)
    share = 1 - failed.total() / len(results)
    figure(f"Written lines ({group}) {OWN}", f"{share:.1%} of {len(results)}")
    assert {line.form for line, _ in results} == set(GROUPS[group])
    assert [line.text for line, result in results if result == ANOTHER] == []
    assert share >= TARGETS[group], failed.most_common()


def list_failures(groups, per_form):
    with tempfile.TemporaryDirectory() as folder:
        sets = cache(lambda name: addresses_of(name, Path(tempfile.mkdtemp(dir=folder))))
        for group in groups:
            results = list(outcomes(sets, group, per_form))
            failures = [(line, result) for line, result in results if result != OWN]
            print(f"{group}: {1 - len(failures) / len(results):.1%} of {len(results)}")
            totals = Counter(line.form for line, _ in results)
            for form, count in Counter(line.form for line, _ in failures).most_common():
                print(f"  {form}: {count} of {totals[form]} fail")
                for line, result in failures:
                    if line.form == form:
                        print(f"    {line.text!r}: {result}")


if __name__ == "__main__":
    list_failures(sys.argv[1:2] or GROUPS, int(sys.argv[2]) if sys.argv[2:] else PER_FORM)
