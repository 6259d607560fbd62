"""A public server's /status shows that something is wrong, but not where."""

import json
import re

import shapely

from tests.support.servers import QUICK_RELOAD, eventually

# A street, the ids of features, and a latitude or a longitude in the county.
PRIVATE = ("Secret", r"Point-\d", r"Polygon-\d", r"41\.2\d{3}", r"-99\.\d{3}")


def members(value):
    """The paths of all the members of a JSON value."""
    if isinstance(value, dict):
        return {(key, *path) for key, each in value.items() for path in {(), *members(each)}}
    return set().union(*map(members, value)) if isinstance(value, list) else set()


def test_nothing_private_is_shown(serve, county, tmp_path):
    county.halves().add("ProvisioningPolygon", shapely.box(0, 0, 2000, 1200))
    for number in range(1, 20):
        county.address(number, "Secret", (1500, 20 * number))
    data = county.address(99, "Secret", (9000, 9000)).write()
    inside = serve(data, config=QUICK_RELOAD)
    public = serve(data, config=QUICK_RELOAD + "[routing]\npublic = true")

    county.layers["PsapPolygon"].clear()
    county.boundary("West", (0, 0, 1600, 1000)).boundary("East", (1800, 0, 2000, 1000)).write()
    for server in (inside, public):
        eventually(lambda server=server: server.status()["held"])
    (data / "broken.gpkg").write_bytes(b"no")
    for server in (inside, public):
        eventually(lambda server=server: server.status()["last_reload"]["error"])

    full, shown = inside.status(), public.status()
    for pattern in PRIVATE:
        assert re.search(pattern, json.dumps(full)), pattern
        assert not re.search(pattern, json.dumps(shown)), pattern
    assert str(tmp_path) not in json.dumps(shown)
    assert shown["held"]["diff"]["rerouted"] == 19
    assert shown["held"]["reasons"]
    assert shown["finding_counts"] == full["finding_counts"]
    hidden = {path[:3] for path in members(full) - members(shown)}
    assert hidden <= {("held", "diff", "addresses"), ("held", "diff", "modified")}
    failures = ("/api/failures", "/api/failures/aliases.csv")
    for path in ("/api/versions", "/api/findings", *failures, "/tiles.json"):
        assert public.http("GET", path).status == 404
