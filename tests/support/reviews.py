"""A server on which a test has an upload held, and then reads its review."""

import shutil
import time
from tempfile import TemporaryDirectory

from tests.support.county import County, iso_time
from tests.support.servers import eventually
from tests.support.workbench import MARKUP, OPERATOR, Workbench

ALDER, BIRCH = "alder.zip", "birch.zip"
FORMULA = "=1+1"
NEXT_MONTH = iso_time(time.time() + 30 * 86_400)
# Each street runs east, with a house every 10 m from 5 m to 1,995 m. House 1 is the first.
STREETS = [MARKUP, "Élan", *(f"{letter}wood" for letter in "BCDFGHJKLMNPRSTVWXYZ")]
HOUSES = 200

# The border moves 950 m east, past 95 houses of each street and all 3 of Birch's. The west edge
# moves in, and leaves 2 houses of each street over 100 m from any fire district, which is too far.
MOVED_BORDER = {"border": 1950, "west_edge": 120}
MOVED = 95 * len(STREETS) + 3
UNROUTED = 2 * len(STREETS)


def alder(county, border=1000, west_edge=0, east_uri="sip:east@example.org", suffix=""):
    """One PSAP, and two fire districts that meet at `border`."""
    county.boundary("Alder 911", (0, 0, 2000, 1000))
    county.boundary("West", (west_edge, 0, border, 1000), "fire")
    county.boundary(FORMULA, (border, 0, 2000, 1000), "fire", ServiceURI=east_uri)
    county.boundary(MARKUP, (0, 0, border, 1000), "police", ServiceURI="sip:city@example.org")
    county.boundary("Sheriff", (border, 0, 2000, 1000), "police")
    for row, street in enumerate(STREETS):
        north = 20 + 40 * row
        county.road(street + suffix, [(1100, north - 9), (1300, north - 9)], left=(1001, 1099))
        for house in range(1, HOUSES + 1):
            county.address(house, street + suffix, (10 * house - 5, north))
    return county


def birch(county, houses=3):
    """Another steward's addresses, which lie in Alder's districts, just east of their border."""
    for house in range(1, houses + 1):
        county.address(house, "Private", (1000 + 10 * house, 950))
    return county


class ReviewServer(Workbench):
    """Serves Alder and Birch, each of which has a steward."""

    def __init__(self, folder):
        super().__init__(folder / "server", folder / "data", stewards=(ALDER, BIRCH))
        self.data.mkdir()
        self._held = None
        self.write(ALDER, alder)
        self.write(BIRCH, birch)

    def write(self, source, draw, **changes):
        """Put a county in the data folder, as one zip that appears all at once."""
        with TemporaryDirectory(dir=self.folder) as scratch:
            county = draw(County(self.folder / scratch / "county"), **changes)
            archive = shutil.make_archive(f"{scratch}/upload", "zip", county.write())
            (self.folder / archive).replace(self.data / source)

    def hold(self, draw=alder, **changes):
        """Have an edit of Alder held, unless it is already, and return the answer that has it."""
        before = held_id(self)
        if self._held != (draw, changes, before):
            self.write(ALDER, draw, **changes)
            self._held = draw, changes, eventually(lambda: other_held_id(self, before))
        return ready_review(self)


def held_id(server, source=ALDER):
    """As /status has it, so that asking starts no review."""
    return next((s["held"] for s in server.status()["sources"] if s["name"] == source), None)


def other_held_id(server, before):
    return (now := held_id(server)) != before and now


def ready_review(server, source=ALDER, **options):
    """Wait for a review. Its `path` is where its lists are."""

    def ask():
        answer = server.admin_json("GET", f"/sources/{source}/review", **options)
        review = answer["review"]
        assert not review or review["state"] != "failed", review
        if not review or review["state"] != "ready":
            return None
        path = f"/sources/{source}/review/{review['id']}"
        return review | {"held": answer["held"], "path": path}

    return eventually(ask, pause=0.1)


def list_sizes(review):
    sizes = {}
    for section in review["sections"]:
        sizes[section["list_name"]] = sizes.get(section["list_name"], 0) + section["count"]
    return sizes


def all_rows(server, review, token=OPERATOR, **query):
    """The rows of every page."""
    rows = []
    while True:
        path = f"{review['path']}/rows"
        page = server.admin_json("GET", path, token=token, offset=len(rows), **query)
        rows += page["rows"]
        if not page["rows"]:
            assert len(rows) == page["total"]
            return rows
