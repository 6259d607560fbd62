"""A peer's coverage is judged as an agency's boundary is."""

import pytest
import shapely

from tests.support.data.uploads.counties import Dataset
from tests.support.data.uploads.ordinary import days_ahead


def guide(border=1000, east=2000, **birch):
    """A forest guide that refers to Alder west of `border`, and to Birch east of it."""
    county = Dataset()
    for name, edges, changes in (("Alder", (0, border), {}), ("Birch", (border, east), birch)):
        host = f"{name.lower()}.example"
        fields = {"Peer": host, "URL": f"https://{host}/lost", "State": "NE", "County": name}
        county.add("PeerCoverage", shapely.box(edges[0], 0, edges[1], 1000), **fields | changes)
    return county


@pytest.mark.parametrize(
    ("upload", "reason"),
    [
        (guide(border=1100), ""),
        (guide(east=1998), ""),
        (guide(Peer="BIRCH.example", County="Birch County"), ""),
        (guide(east=1900).boundary("Ours", (1900, 0, 2000, 1000)), ""),
        (guide(URL="https://brich.example/lost"), "it changes the URL of the peer birch.example"),
        (guide(Peer="brich.example"), "it removes the peer birch.example, which served 1.00 km²"),
        (guide(County="Brich"), "it stops referring the addresses of Birch, NE to the peer birch"),
        (guide(east=1950), "of the area of the peer birch.example with no server"),
        (guide(border=1400), "it takes away 40.0% of the area of the peer birch.example"),
        (guide(Expire=days_ahead(90)), f"from {days_ahead(90)}, it removes the peer birch.example"),
    ],
)
def test_change_to_a_peer(bench, upload, reason):
    reasons = "\n".join(bench.reasons(guide(), upload))
    assert (reason in reasons, bool(reasons)) == (True, bool(reason)), reasons


def test_small_moves_between_peers_add_up(bench):
    assert bench.reasons(guide(1200), guide(1400)) == []
    assert "40.0%" in bench.reasons(guide(1200), guide(1400), accepted=guide())[0]
    assert bench.reasons(guide(1400), guide(1000), accepted=guide()) == []
