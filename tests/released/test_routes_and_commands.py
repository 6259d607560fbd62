"""The released routes, metrics, exit codes, JSON fields and CSV columns, from a real server."""

import csv
import http.client
import json
import re
import shutil
from urllib.parse import urlencode

import shapely
from lxml import etree

from tests.support.county import HOME, County
from tests.support.lost import civic, find_service, point
from tests.support.nena import pidflo
from tests.support.outside import PROJECT
from tests.support.servers import TIMEOUT_SECONDS, ecrf, eventually, free_port

TOKEN = "a-token-of-some-length"
ADMIN_PATHS = ("/accept", "/rollback", "/reload")
ADDRESS = {**HOME, "A3": "Ashby", "RD": "Main", "STS": "Street", "HNO": 5}
LATITUDE, LONGITUDE = 36.7, -97.15
REPORT = {
    "resolutionUri": "https://carrier.example/resolutions",
    "reportType": "GisDiscrepancyReport",
    "discrepancyReportSubmitTimeStamp": "2026-03-10T10:00:00-05:00",
    "discrepancyReportId": "1",
    "reportingAgencyName": "carrier.example",
    "reportingContactJcard": '["vcard", []]',
    "problemSeverity": "Minor",
    "problem": "Gap",
}


def around_recorded_point(geometry):
    """Convert metres to degrees, so that the position 500, 500 is the point in the record."""
    return shapely.transform(geometry, lambda xy: (xy - 500) / 100_000 + (LONGITUDE, LATITUDE))


def write_county(path, border):
    """Write a county that has a critical finding (an overlap) and a planned change."""
    county = County(path.with_suffix(""), to_degrees=around_recorded_point)
    county.boundary("West", (0, 0, border + 50, 1000)).boundary("East", (border, 0, 2000, 1000))
    town = {"Inc_Muni": "Ashby", "MSAGComm": "ASHBY", "ESN": "101"}
    county.address(5, "Main", (500, 500), **town).address(9, "Main", (900, 500), **town)
    county.address(11, "Main", (1500, 500), **town)
    county.address(7, "Main", (700, 500), Effective="2099-01-01T00:00:00Z", **town)
    sides = {f"{name}_{side}": town[name] for name in ("MSAGComm", "ESN") for side in "LR"}
    county.road("Main", [(400, 480), (950, 480)], left=(1, 9), right=(2, 8), **sides)
    assert ecrf("convert", county.write(), "--output", path).returncode == 0


def fields_of(body):
    """The members of a JSON object, or of the objects in a JSON list."""
    content = json.loads(body)
    return set(content if isinstance(content, dict) else content[0])


def ask_admin(port, path):
    connection = http.client.HTTPConnection("127.0.0.1", port, TIMEOUT_SECONDS)
    connection.request("POST", path, headers={"Authorization": f"Bearer {TOKEN}"})
    response = connection.getresponse()
    response.body = response.read()
    return response


def bodies_for(server):
    document = pidflo(civic(**ADDRESS))
    record = etree.fromstring(server.http("POST", "/Mcs/v1/PidfloToMsag", document).body)[0].text
    return {
        "/Mcs/v1/PidfloToMsag": document,
        "/Mcs/v1/MsagToPidfLo": record,
        "/Gcs/v1/Geocode": document,
        "/Gcs/v1/ReverseGeocode": pidflo(point(LATITUDE, LONGITUDE)),
        "/DiscrepancyReports/v1/Reports": json.dumps(REPORT),
    }


def check_routes(routes, server, admin_port, state):
    parameters = {
        "point": f"{LATITUDE},{LONGITUDE}",
        "radius": 10,
        "service": "sos",
        "address": "5 Main Street, Ashby",
        "text": "5 Ma",
        "changeSetId": server.get("/PlannedChangePoll")[0],
        "agencyName": REPORT["reportingAgencyName"],
        "discrepancyReportId": REPORT["discrepancyReportId"],
        "version": server.status()["version"],
    }
    bodies, call = bodies_for(server), find_service(point(LATITUDE, LONGITUDE))
    for route, expected in routes.items():
        method, path, *names = re.split("[ ?&]", route)
        target = f"{path}?{urlencode({name: parameters[name] for name in names})}".rstrip("?")
        if method == "GET" and path.endswith("/Resolutions"):
            (filed,) = json.loads(ecrf("discrepancies", "--state", state, "--json").stdout)[
                "reports"
            ]
            resolution = ("--resolve", filed["id"], "DataCorrected", "--comment", "It is fixed.")
            assert ecrf("discrepancies", "--state", state, *resolution).returncode == 0
        if path in ADMIN_PATHS:
            response = ask_admin(admin_port, target)
        else:
            response = server.http(
                method, target, bodies.get(path, call) if method == "POST" else None
            )
        assert response.status == expected["status"], f"{route}: {response.body}"
        if "json_fields" in expected:
            assert set(expected["json_fields"]) <= fields_of(response.body), route


def check_metrics(metrics, server):
    text = server.http("GET", "/metrics").body.decode()
    assert metrics["types"].items() <= dict(re.findall(r"# TYPE (\S+) (\S+)", text)).items()
    # Only the values of the `outcome` label are fixed.
    series = re.findall(r"^ecrf\S+", re.sub(r'(le|version)="[^"]*"', r"\1", text), re.MULTILINE)
    assert set(metrics["series"]) <= set(series)


def check_runs(runs, folder, url):
    for command, expected in runs.items():
        result = ecrf(*command.replace("URL", url).split(), cwd=folder)
        assert result.returncode == expected["exit"], command + result.stdout + result.stderr
        if "json_fields" in expected:
            assert set(expected["json_fields"]) <= fields_of(result.stdout), command


def test_released_interface(released, serve, tmp_path):
    write_county(tmp_path / "a.gpkg", border=1000)
    write_county(tmp_path / "b.gpkg", border=800)
    (tmp_path / "token").write_text(TOKEN)
    (tmp_path / "in.csv").write_text('address\n"6000 Main Street, Ashby"\n')
    (tmp_path / "s.csv").write_text(
        f"latitude,longitude,display_name\n{LATITUDE},{LONGITUDE},West\n"
    )
    (tmp_path / "unknown.toml").write_text("[server]\nno_such_key = 1\n")
    shutil.copy(PROJECT / "tests/released/config.toml", tmp_path / "all.toml")
    admin_port, query_log = free_port(), tmp_path / "q.jsonl"
    config = f"""
        [admin]
        port = {admin_port}
        token_file = "{tmp_path}/token"
        [query_log]
        path = "{query_log}"
    """
    server = serve(tmp_path / "a.gpkg", "--state", tmp_path / "state", config=config)
    server.validate(**ADDRESS | {"RD": "Mian"})  # It gives /api/failures something to list.

    check_routes(released["routes"], server, admin_port, tmp_path / "state")
    check_metrics(released["metrics"], server)
    lines = eventually(lambda: query_log.exists() and query_log.read_text().splitlines())
    assert set(released["query_log_fields"]) <= fields_of(lines[0])
    check_runs(released["runs"], tmp_path, server.url)
    for name, columns in released["csv_columns"].items():
        with (tmp_path / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
            assert next(csv.reader(file))[: len(columns)] == columns, name
