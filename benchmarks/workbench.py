"""How long each view of the workbench takes to open on a state, and the memory of an upload."""

import re
import shutil
import sqlite3
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from urllib.parse import urlencode

from benchmarks.driving import descendants, megabytes
from benchmarks.state import COUNTIES, names, state, write_county
from tests.support.browser import browser_page
from tests.support.county import DEMO
from tests.support.workbench import OPERATOR, Workbench

ROUNDS = 5
FAULTS_IN_A_COUNTY = 1000
# A view is open once it has neither changed nor fetched anything for this long.
_QUIET_MILLISECONDS = 900
_UPLOAD_MEGABYTES = (10, 1000)

_WATCH_PAGE = """
    window.lastActivity = 0;
    window.unanswered = 0;
    const note = () => { window.lastActivity = performance.now(); };
    const plainFetch = window.fetch;
    window.fetch = async (url, options) => {
        window.unanswered += 1;
        try {
            const response = await plainFetch(url, options);
            await response.clone().arrayBuffer();
            return response;
        } finally {
            window.unanswered -= 1;
            if (!String(url).includes("api/session")) note();
        }
    };
    addEventListener("DOMContentLoaded", () => {
        for (const id of ["view", "map"]) {
            const changes = { childList: true, subtree: true };
            new MutationObserver(note).observe(document.getElementById(id), changes);
        }
    });
"""
_WHEN_QUIET = f"""() => !unanswered && document.querySelector("#view section *")
    && performance.now() - lastActivity > {_QUIET_MILLISECONDS} && lastActivity"""


class _Site(NamedTuple):
    """A running workbench, and the link of each view."""

    server: Workbench
    links: dict[str, str]
    findings: int
    checking_megabytes: float = 0


def _wait_for_findings(server: Workbench) -> int:
    while not (summary := server.admin_json("GET", "/findings/summary"))["is_current"]:
        time.sleep(1)
    return sum(counts["total"] for counts in summary["sources"].values())


def _peak_megabytes(server: Workbench, work: Callable[[], object]) -> float:
    """Return the most memory that the server's processes take, without the files that they map."""
    pid, peak = server.process.pid, 0.0
    with ThreadPoolExecutor() as pool:
        working = pool.submit(work)
        while not working.done():
            peak = max(peak, sum(megabytes(each, "Anonymous") for each in (pid, *descendants(pid))))
            time.sleep(0.05)
        working.result()
    return peak


def _site(server: Workbench, source: str, held_source: str, address: str) -> _Site:
    findings = _wait_for_findings(server)
    while not server.status()["held"]:
        time.sleep(1)
    parameters = {
        "Sources": ("sources", {}),
        "One source": ("sources", {"name": source}),
        "Field mapping": ("mapping", {"source": source}),
        "Review": ("review", {"source": held_source}),
        "Findings": ("findings", {}),
        "A search of the findings": ("findings", {"q": "main"}),
        "Reports": ("discrepancies", {}),
        "Route": ("route", {}),
        "The route of an address": ("route", {"q": address}),
        "Check a list": ("list", {}),
        "Failed queries": ("failures", {}),
    }
    links = {name: f"#{view}?{urlencode(query)}" for name, (view, query) in parameters.items()}
    return _Site(server, links, findings)


@contextmanager
def _demo_site(folder: Path) -> Iterator[_Site]:
    county = Path(shutil.copytree(DEMO, folder / "data" / "alder"))
    with Workbench(folder / "server", county.parent, config="") as server:
        fire = county / "FirePolygon.geojson"
        fire.write_text(re.sub("sip:fire@", "sip:other@", fire.read_text(), count=1))
        yield _site(server, "alder", "alder", "100 N Main St, Milton")


@contextmanager
def _state_site(work: Path, folder: Path) -> Iterator[_Site]:
    """The held upload sends a tenth of the fire agencies' calls to other URIs."""
    faulty = work / "state-with-faults"
    if not faulty.exists():
        (folder / "draft").mkdir()
        shutil.copy(state(work, counties=0) / "boundaries.gpkg", folder / "draft")
        for county in range(COUNTIES):
            path = folder / "draft" / f"county{county:03}.gpkg"
            write_county(path, county, faults=FAULTS_IN_A_COUNTY)
        (folder / "draft").rename(faulty)
    data = Path(shutil.copytree(faulty, folder / "data"))
    with Workbench(folder / "server", data, config="") as server:
        peak = _peak_megabytes(server, lambda: _wait_for_findings(server))
        _edit_geopackage(
            data / "boundaries.gpkg",
            "UPDATE FirePolygon SET ServiceURI = 'sip:sos@fire0.example' WHERE fid % 10 = 0",
        )
        address = f"124 Main, {names()[-1]}"
        site = _site(server, "county000.gpkg", "boundaries.gpkg", address)
        yield site._replace(checking_megabytes=peak)


def _edit_geopackage(path: Path, *statements: str) -> None:
    with closing(sqlite3.connect(path)) as database, database:
        # The triggers of the spatial index call functions that only GDAL has.
        triggers = database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")
        for (name,) in triggers.fetchall():
            database.execute(f'DROP TRIGGER "{name}"')
        for statement in statements:
            database.execute(statement)


def _seconds_to_open(page: Any, site: _Site, view: str) -> float:
    page.goto("about:blank")
    page.goto(f"{site.server.admin_url}/{site.links[view]}")
    milliseconds = page.wait_for_function(_WHEN_QUIET, polling=50).json_value()
    assert not page.locator(".notice.bad").count(), page.inner_text("#view")
    return float(milliseconds) / 1000


def _wait_for_background_work(site: _Site) -> None:
    def is_working(pid: int) -> bool:
        return b"ecrf.server.processes" not in Path(f"/proc/{pid}/cmdline").read_bytes()

    while any(map(is_working, descendants(site.server.process.pid))):
        time.sleep(1)


def _time_views(demo: _Site, large: _Site, pictures: Path) -> dict[str, float]:
    figures: dict[str, float] = {
        "findings in the state": large.findings,
        "peak while the state is checked, MB": large.checking_megabytes,
    }
    with browser_page() as page:
        page.add_init_script(_WATCH_PAGE)
        for site in (demo, large):
            time.sleep(5)  # The review of the held upload starts within this time.
            _wait_for_background_work(site)
            page.goto(f"{site.server.admin_url}/?token={OPERATOR}#list")
        for view in demo.links:
            rounds = [
                [_seconds_to_open(page, site, view) for site in (demo, large)]
                for _ in range(ROUNDS)
            ]
            page.screenshot(path=pictures / f"workbench {view}.png")
            figures[f"{view}: state, s"] = median(seconds for _, seconds in rounds)
            figures[f"{view}: state / demo"] = median(large / demo for demo, large in rounds)
            figures[f"{view}: state / demo, the first time"] = rounds[0][1] / rounds[0][0]
    return figures


def _peak_of_upload(folder: Path, size_megabytes: int) -> float:
    """Upload a county that is padded with an unused table, so that only its size differs."""
    (folder / "data").mkdir(parents=True)
    shutil.copy(DEMO / "PsapPolygon.geojson", folder / "data")
    file = folder / "county.gpkg"
    write_county(file, 0)
    padding = ["INSERT INTO padding VALUES (randomblob(1000000))"] * size_megabytes
    _edit_geopackage(file, "CREATE TABLE padding (bytes BLOB)", *padding)
    with Workbench(folder / "server", folder / "data") as server, file.open("rb") as body:
        _wait_for_findings(server)

        def upload() -> None:
            verdict = server.admin_json("PUT", "/sources/county.gpkg?filename=county.gpkg", body)
            assert verdict["outcome"] != "failed", verdict

        return _peak_megabytes(server, upload)


def workbench(work: Path) -> dict[str, float]:
    work.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=work) as temporary:
        folders = [Path(temporary, name) for name in ("demo", "state")]
        for folder in folders:
            folder.mkdir()
        with _demo_site(folders[0]) as demo, _state_site(work, folders[1]) as large:
            return _time_views(demo, large, pictures=work)


def upload_memory(work: Path) -> dict[str, float]:
    work.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=work) as temporary:
        small, large = (
            _peak_of_upload(Path(temporary, str(size)), size) for size in _UPLOAD_MEGABYTES
        )
    return {
        "peak with 10 MB more, MB": small,
        "peak with 1,000 MB more, MB": large,
        "ratio": large / small,
    }
