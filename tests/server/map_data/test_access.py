"""Who can read the service: its setting, a public server, other origins, and proxies."""

import json
import ssl
from urllib.request import urlopen

import pytest
import trustme

from ecrf.config import Config
from ecrf.model.problems import InputError
from ecrf.model.settings import validate_settings
from tests.support.browser import browser_page
from tests.support.county import DEMO
from tests.support.map_data import ENABLED, collection_ids, items_path, service_url
from tests.support.workbench import Workbench

FETCH_COUNT = """([url, options]) => fetch(url, options)
    .then((response) => response.json())
    .then((page) => page.numberMatched ?? page.description, () => "blocked")"""


def test_it_is_off_by_default(demo_server):
    assert demo_server.http("GET", "/features").status == 404
    assert "/features" not in demo_server.get("/openapi.json")["paths"]


def test_a_public_server_gives_only_the_psaps_and_links_follow_the_configured_url(serve):
    url = "https://gis.alder.example/ng911/features"
    config = f'{ENABLED}base_url = "{url}/"\nallowed_origins = ["*"]\n[routing]\npublic = true\n'
    server = serve("--demo", config=config)
    assert collection_ids(server) == ["boundaries_sos"]
    for collection in ("address_points", "centerlines", "boundaries_police"):
        assert server.http("GET", items_path(collection)).status == 404

    response = server.http("GET", f"{items_path('boundaries_sos')}?limit=1")
    assert response.headers["Access-Control-Allow-Origin"] == "*"
    assert "Access-Control-Allow-Credentials" not in response.headers
    links = json.loads(response.body)["links"]
    assert [link["href"].partition("?")[0] for link in links] == [
        f"{url}/collections/boundaries_sos/items"
    ] * 2


def test_links_are_https_under_tls_and_it_needs_no_console_or_slow_worker(serve, tmp_path):
    authority, context = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(context)
    certificate = tmp_path / "server.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(certificate)
    config = f"[server]\nconsole = false\nslow_worker = false\n[tls]\ncertificate = '{certificate}'"
    server = serve("--demo", config=ENABLED + config)
    url = f"https://127.0.0.1:{server.port}/features/collections"
    with urlopen(url, context=context) as response:
        first, *_ = json.load(response)["collections"]
    assert first["links"][0]["href"] == f"{url}/address_points"


def test_a_browser_reads_it_without_signing_in_but_only_from_an_allowed_origin(
    demo_server, tmp_path
):
    # The other server stands for the neighbour's web site. Its two names are two origins.
    allowed, other = (f"http://{host}:{demo_server.port}" for host in ("localhost", "127.0.0.1"))
    config = f'{ENABLED}allowed_origins = ["{allowed.upper()}/"]\n[console]\nsign_in = true'
    with_preflight = {"credentials": "include", "headers": {"Content-Type": "application/json"}}
    with Workbench(tmp_path, DEMO, config=config) as server, browser_page() as page:
        assert server.http("GET", "/tiles.json").status == 401
        url = f"{service_url(server)}/collections/boundaries_sos/items"
        page.goto(f"{allowed}/healthz")
        assert page.evaluate(FETCH_COUNT, [url, {}]) == 3
        assert page.evaluate(FETCH_COUNT, [url, with_preflight]) == 3
        assert "limit" in page.evaluate(FETCH_COUNT, [f"{url}?limit=0", {}])
        page.goto(f"{other}/healthz")
        assert page.evaluate(FETCH_COUNT, [url, {}]) == "blocked"


@pytest.mark.parametrize("origin", ["map.example", "https://map.example/page", "https://*.example"])
def test_an_origin_that_could_never_match_is_refused(origin):
    with pytest.raises(InputError, match="must be a scheme and a host"):
        validate_settings(Config, {"map_data": {"allowed_origins": [origin]}}, "test")
