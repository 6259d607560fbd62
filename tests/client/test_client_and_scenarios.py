"""The Python client, and `ecrf test`."""

import json

import pytest
from lxml import etree

import ecrf as api
from tests.support.county import COURTHOUSE, DEMO, degrees
from tests.support.data.formats import write_table
from tests.support.lost import POLICE, SOS
from tests.support.outside import PROFILES, shared
from tests.support.servers import Stub, checking_proxy, ecrf, free_port

TOWN = api.Point(*degrees(5100, 9000))
FAIRVIEW = "sip:psap@fairview-911.example"


async def test_client(demo_server):
    corners = tuple(
        api.Point(*degrees(*corner)) for corner in ((5000, 9000), (5200, 9000), (5100, 9200))
    )
    shapes = (
        api.Circle(TOWN, 50),
        api.Ellipse(TOWN, 90, 30, 45),
        api.ArcBand(TOWN, 10, 90, 0, 60),
        api.Polygon(corners),
    )
    address = {element: str(text) for element, text in COURTHOUSE.items()}
    with checking_proxy(demo_server) as proxy:
        async with api.LostClient(proxy.url) as client:
            for place in (address, *shapes, TOWN):
                (mapping,) = (await client.find_service(place, call_id="call")).mappings
                assert (mapping.uris, mapping.display_name) == ((FAIRVIEW,), "Fairview 911")
            (boundary,) = await client.get_service_boundary(mapping.boundary_reference.key)
            assert len(boundary.vertices) == 8
            response = await client.find_service(address | {"HNO": "9999"}, validate=True)
            assert response.validation.invalid == ("HNO",)
            assert POLICE in await client.list_services(SOS, location=TOWN)
            with pytest.raises(api.LostError) as error:
                await client.find_service(api.Point(0, 0))
    assert error.value.name == "notFound"
    schema = etree.XMLSchema(file=shared("protocol/schemas/all.xsd"))
    for body in proxy.requests:
        schema.assertValid(etree.fromstring(body))


async def test_client_reads_the_rfcs_own_responses():
    examples = shared("protocol/examples/rfc5222")

    async def reading(figure):
        with Stub(lambda *_: (200, next(examples.glob(f"fig{figure:02}*")).read_bytes())) as server:
            async with api.LostClient(server.url) as client:
                return await client.find_service(TOWN)

    assert (await reading(2)).mappings[0].uris == ("sip:nypd@example.com", "xmpp:nypd@example.com")
    assert (await reading(6)).validation.invalid == ("PC",)
    assert (await reading(18)).warnings[0].name == "defaultMappingReturned"
    with pytest.raises(api.LostError, match="internalError"):
        await reading(17)
    with pytest.raises(api.Redirected, match=r"eastpsap\.example"):
        await reading(19)


ROWS = [
    ["Name", "Lat", "Lon", "Address", "Service", "Expected URI", "Error", "Valid"],
    ["town", *degrees(5100, 9000), "", "", FAIRVIEW, "", ""],
    [
        "fire",
        "",
        "",
        "100 North Main Street, Milton, NE",
        "fire",
        "sip:fire@east-alder-fire.example",
        "",
        "yes",
    ],
    ["at sea", 0, 0, "", "", "", "notFound", ""],
    ["wrong <&>", *degrees(100, 100), "", "", FAIRVIEW, "", ""],
]


@pytest.mark.parametrize("form", ["csv", "xlsx", "toml"])
def test_scenarios(demo_server, tmp_path, form):
    path = tmp_path / f"calls.{form}"
    if form == "toml":
        tables = (zip(ROWS[0], row, strict=True) for row in ROWS[1:])
        path.write_text(
            "".join(
                "[[scenario]]\n" + "".join(f'"{k}" = {json.dumps(v)}\n' for k, v in t)
                for t in tables
            )
        )
    else:
        write_table(path, ROWS)
    result = ecrf("test", path, "--url", demo_server.url, "--junit", tmp_path / "junit.xml")
    assert (result.returncode, result.stdout.splitlines()[-1]) == (1, "3 passed, 1 failed")
    (failure,) = etree.parse(tmp_path / "junit.xml").iter("failure")
    assert failure.getparent().get("name") == "wrong <&>"
    assert "got sip:psap@alder-county-911.example" in failure.get("message")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["lat", "lon", "urii"], [1, 2, "sip:a@b"]], "unknown column urii; did you mean uri?"),
        ([["lat", "lon", "uri"], [100, 2, "sip:a@b"]], "line 2: latitude must be a number"),
        ([["lat", "lon", "uri"], [1, 2, ""]], "line 2: nothing is expected"),
        (ROWS, "cannot be reached"),
    ],
)
def test_scenarios_that_cannot_be_run(tmp_path, rows, message):
    result = ecrf(
        "test",
        write_table(tmp_path / "calls.csv", rows),
        "--url",
        f"http://127.0.0.1:{free_port()}",
    )
    assert (result.returncode, message in result.stderr) == (2, True), result.stderr


@pytest.mark.parametrize("form", ["csv", "xlsx", "toml"])
def test_generated_scenarios_pass(demo_server, tmp_path, form):
    path = tmp_path / f"calls.{form}"
    assert ecrf("test", "--generate", DEMO, "--output", path).returncode == 0
    result = ecrf("test", path, "--url", demo_server.url, "--json")
    names = {each["name"] for each in json.loads(result.stdout)["results"]}
    assert result.returncode == 0
    assert sum(name.startswith("Inside") for name in names) == 14
    assert "West Alder Fire, at its border with East Alder Fire" in names
    assert "East Alder Fire, at its border with West Alder Fire" in names


def test_generated_scenarios_notice_a_moved_border(serve, county, tmp_path):
    ecrf("test", "--generate", county.halves().write(), "--output", tmp_path / "calls.csv")
    county.layers.clear()
    county.boundary("West", (0, 0, 1020, 1000)).boundary("East", (1020, 0, 2000, 1000))
    result = ecrf("test", tmp_path / "calls.csv", "--url", serve(county.write()).url, "--json")
    failed = [each["name"] for each in json.loads(result.stdout)["results"] if not each["passed"]]
    assert failed == ["East, at its border with West"]


def test_generated_scenarios_pass_on_a_real_county(serve, tmp_path):
    data = (shared("real/gallatin-county-mt"), "--profile", PROFILES / "gallatin-county.toml")
    ecrf("test", "--generate", *data, "--output", tmp_path / "calls.csv")
    result = json.loads(
        ecrf("test", tmp_path / "calls.csv", "--url", serve(*data).url, "--json").stdout
    )
    assert (result["passed"] > 200, result["failed"]) == (True, 0)
