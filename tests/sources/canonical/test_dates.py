"""Dates are read exactly or refused. Most cases here are ones at which dateutil would guess."""

import time
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from ecrf.sources.canonical.dates import is_day_first, read_date

# Six hours behind UTC in winter, and five in summer.
CHICAGO = ZoneInfo("America/Chicago")


def in_utc(text, zone=UTC, day_first=False):
    seconds = read_date(text, zone, day_first)
    return datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None).isoformat(" ")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2040-03-04", "2040-03-04 00:00:00"),
        ("20400304", "2040-03-04 00:00:00"),
        ("2040/3/4", "2040-03-04 00:00:00"),
        ("3/4/2040", "2040-03-04 00:00:00"),
        ("3-4-2040", "2040-03-04 00:00:00"),
        ("3.4.2040", "2040-04-03 00:00:00"),
        ("4-MAR-2040", "2040-03-04 00:00:00"),
        ("4 March 2040", "2040-03-04 00:00:00"),
        ("March 4 2040", "2040-03-04 00:00:00"),
        ("Sept 4, 2040", "2040-09-04 00:00:00"),
        ("2/29/2040", "2040-02-29 00:00:00"),
        # A two-digit year does not depend on today's date, and is never taken for the day.
        ("03/04/05", "2005-03-04 00:00:00"),
        ("3/4/69", "2069-03-04 00:00:00"),
        ("3/4/70", "1970-03-04 00:00:00"),
        ("3/4/75", "1975-03-04 00:00:00"),
        ("4-Mar-05", "2005-03-04 00:00:00"),
        ("4-Mar-68", "2068-03-04 00:00:00"),
        ("3/4/2040 12:00:00 AM", "2040-03-04 00:00:00"),
        ("3/4/2040 12:30 PM", "2040-03-04 12:30:00"),
        ("Mar  4 2040  1:05pm", "2040-03-04 13:05:00"),
        ("3/4/2040 13:05 PM", "2040-03-04 13:05:00"),
        ("3/4/2040 1:02:03.25", "2040-03-04 01:02:03.250000"),
        ("2214432000", "2040-03-04 00:00:00"),
        ("2214432000000", "2040-03-04 00:00:00"),
        ("51199.75", "2040-03-04 18:00:00"),
    ],
)
def test_written_form(text, expected):
    assert in_utc(text) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1/15/2040", "2040-01-15 06:00:00"),
        ("7/15/2040", "2040-07-15 05:00:00"),
        ("2040-07-15 10:00", "2040-07-15 15:00:00"),
        ("2040-07-15T10:00:00+03:00", "2040-07-15 07:00:00"),
        ("7/15/2040 10:00 +03", "2040-07-15 07:00:00"),
        ("7/15/2040 10:00 PM -0330", "2040-07-16 01:30:00"),
        ("2040/07/15 10:00:00+00", "2040-07-15 10:00:00"),
        ("7/15/2040 10:00z", "2040-07-15 10:00:00"),
        ("15 Jul 2040 10:00 GMT", "2040-07-15 10:00:00"),
    ],
)
def test_configured_zone_applies_only_if_the_text_has_none(text, expected):
    assert in_utc(text, CHICAGO) == expected


def test_machines_own_zone_has_no_effect(monkeypatch):
    try:
        with monkeypatch.context() as patch:
            patch.setenv("TZ", "UTC+3")  # It is called UTC, but is three hours behind.
            time.tzset()
            assert in_utc("7/15/2040 10:11:12 UTC") == "2040-07-15 10:11:12"
    finally:
        time.tzset()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("3/4/2040", "2040-04-03 00:00:00"),
        ("13/4/40", "2040-04-13 00:00:00"),
        ("2040/3/4", "2040-03-04 00:00:00"),
        ("2040-03-04", "2040-03-04 00:00:00"),
        ("Mar 4, 2040", "2040-03-04 00:00:00"),
    ],
)
def test_day_first_applies_only_to_numbers_before_a_year(text, expected):
    assert in_utc(text, day_first=True) == expected


def test_column_is_day_first_only_if_one_of_its_dates_must_be():
    assert not is_day_first(["3/4/2040", "12/31/2040", "2040-03-14", "14-Mar-2040"])
    assert is_day_first(["3/4/2040", "13/4/2040 10:00"])


@pytest.mark.parametrize(
    ("text", "day_first"),
    [
        ("13/4/2040", False),
        ("4/13/2040", True),
        ("4.13.2040", False),
        ("2040/13/4", False),
        ("40/3/4", False),
        ("40-Mar-04", False),
    ],
)
def test_parts_are_never_swapped_to_make_a_date(text, day_first):
    with pytest.raises(ValueError):
        read_date(text, UTC, day_first)


@pytest.mark.parametrize(
    "text",
    [
        # A part is missing.
        "2040",
        "2040-03",
        "3/4",
        "3/2040",
        "March 2040",
        "March 4",
        "Monday",
        "Mon 1 2040",
        "10:30",
        "2040-03-04T10",
        # The order or the century is unclear.
        "040304",
        "4 Mar 05",
        "3/4/204",
        "4-Mar-20401:00",
        # The zone is unclear.
        "3/4/2040 10:00 UTC+3",
        "3/4/2040 10:00 GMT-05:00",
        "3/4/2040 10:00 CST",
        "2040-03-04+05:00",
        # There is no such moment.
        "2/29/2041",
        "31 April 2040",
        "3/4/2040 25:00",
        "3/4/2040 10:60",
        "3/4/2040 10:00 +25",
        "about 3/4/2040",
    ],
)
def test_partial_ambiguous_or_impossible_date_is_refused(text):
    with pytest.raises(ValueError):
        read_date(text, UTC)


@pytest.mark.parametrize(
    "text",
    [
        "0",
        "0000-00-00 00:00:00",
        "12/30/1899",
        "1900-01-01",
        "1/1/1970",
        "31-Dec-69",
        "1/1/0001",
        "1 Jan 0001",
    ],
)
def test_day_zero_of_a_database_is_no_date(text):
    assert read_date(text, CHICAGO) is None
