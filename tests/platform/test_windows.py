"""The commands work under Wine, from the wheel, in a path with spaces and accents.

The `windows` fixture also fails each test that leaves a temporary file.
"""

import codecs
import csv
import io
import json
import re
import socket
import struct
import subprocess
import zipfile
from urllib.request import Request, urlopen

import pytest

from tests.manual.walkthrough import follow, read_steps
from tests.support.county import COURTHOUSE, County, at
from tests.support.data.editions import MAIN, edition
from tests.support.data.formats import GIS_FORMATS, write_layers
from tests.support.outside import PROJECT
from tests.support.servers import QUICK_RELOAD, ecrf, eventually, free_port, repeatedly
from tests.support.wine import WindowsServer, is_ecrf_command, press_ctrl_c, readme_commands

# Windows-1252 has the tilde, but not the macron.
STREET, AGENCY = "Kūhiō", "Doña Ana Kāne"


def small_county(folder):
    county = County(folder).boundary(AGENCY, (0, 0, 1000, 1000), ServiceURI="sip:psap@example.org")
    return county.address(5, STREET, (500, 500)).road(STREET, [(0, 490), (900, 490)], (1, 99))


def save_as_notepad(path, text, encoding="utf-8-sig"):
    path.write_text(text, encoding, newline="\r\n")


def connect_and_reset(port):
    """Port scanners and health checks do this, often before the server has accepted."""
    with socket.create_connection(("127.0.0.1", port)) as client:
        client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))


def test_analysts_guide(windows):
    guide = (PROJECT / "docs/guides/gis-analyst.md").read_text()
    follow(read_steps(guide), windows.folder, windows.shell_environment)


def test_commands_of_the_readme(windows):
    route, serve = filter(is_ecrf_command, readme_commands())
    routed = windows.run(*windows.batch_file([route]), cwd=windows.project)
    assert (routed.exit_code, routed.stderr) == (0, "")
    assert routed.stdout.startswith("sip:psap@alder-county-911.example (Alder County 911)\n")

    program, command, *arguments = serve.split()
    assert f"{windows.path(windows.project)}\\{program}.exe" == windows.ecrf_command[-1]
    assert command == "serve"
    with WindowsServer(windows, *arguments) as server:
        greeting = eventually(lambda: re.search(r'^curl\.exe .* -d "([^"]*)"$', server.log, re.M))
        assert server.post(greeting[1].encode()).name == "Fairview 911"
        for _ in range(200):
            connect_and_reset(server.port)
        server.reconnect()
        assert server.http("GET", "/").status == 200
        # This shows that the fixture looks for temporary files in the right place.
        assert list(windows.temporary_folder.glob("ecrf-*/live.json"))
        # On Linux, this is a job for the slow worker.
        assert server.validate(**COURTHOUSE | {"RD": "Mian"}).similar[0]["RD"] == "Main"

        generated = windows.ecrf("test", "--generate", "--demo")
        assert "\r\r" not in generated.stdout
        (windows.folder / "scenarios.csv").write_text(generated.stdout, newline="")
        tested = windows.ecrf("test", "scenarios.csv", "--url", server.url, "--junit", "tests.xml")
        assert tested.exit_code == 0, tested
    assert server.process.returncode == 0
    assert "Traceback" not in server.log


def test_every_format_is_read_and_every_report_is_written(windows):
    layers = small_county(windows.folder).layers
    for form in GIS_FORMATS:
        write_layers(windows.folder / "data" / form.replace(".", " "), layers, form)
    reports = [f"report.{suffix}" for suffix in ("html", "xlsx", "csv", "gpkg", "json")]
    (windows.folder / "report.csv").write_text("an earlier report")
    options = [word for report in reports for word in ("--report", report)]
    checked = windows.ecrf("check", windows.path(windows.folder / "data"), "--json", *options)
    on_linux = ecrf("check", "data", "--json", cwd=windows.folder)
    assert (checked.exit_code, checked.stderr) == (on_linux.returncode, on_linux.stderr)
    assert json.loads(checked.stdout) == json.loads(on_linux.stdout)
    assert all((windows.folder / report).stat().st_size > 500 for report in reports)

    assert windows.ecrf("convert", r"data\shp\*.shp", "--output", "new.gdb").exit_code == 0
    assert windows.ecrf("diff", "data\\shp\\", "new.gdb").exit_code == 0


def test_long_table_is_validated_by_several_processes_and_keeps_its_letters(windows):
    small_county(windows.folder / "data").write()
    rows = 31_000
    save_as_notepad(windows.folder / "in.csv", "address\n" + f"5 {STREET} Street\n" * rows)
    validated = windows.ecrf("validate", "data", "--input", "in.csv")
    assert validated.exit_code == 0, validated.stderr
    assert validated.stdout.count("\r") == rows + 1
    results = list(csv.DictReader(io.StringIO(validated.stdout)))
    assert {(row["address"], row["status"]) for row in results} == {(f"5 {STREET} Street", "valid")}
    assert AGENCY in results[-1].values()


def test_ctrl_c_stops_a_command_and_its_processes(windows):
    small_county(windows.folder / "data").write()
    lines = (f"{number} {STREET} Street\n" for number in range(1_000_000))
    (windows.folder / "in.csv").write_text("address\n" + "".join(lines))
    with subprocess.Popen(
        [*windows.ecrf_command, "validate", "data", "--input", "in.csv", "--output", "out.csv"],
        cwd=windows.folder,
        env=windows.environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
    ) as process:
        eventually(lambda: any(path.stat().st_size > 1e6 for path in windows.folder.glob(".out*")))
        press_ctrl_c(process)
        _, printed = process.communicate(timeout=120)
    assert process.returncode == 2
    assert printed.endswith(b"Stopped\n")
    assert b"Traceback" not in printed
    assert not (windows.folder / "out.csv").exists()


def test_report_that_is_open_in_another_program(windows):
    small_county(windows.folder / "data").write()
    report = windows.folder / "report.csv"
    report.write_text("an earlier report")
    refused = windows.python("hold_open.py", report.name, "check", "data", "--report", report.name)
    assert refused.exit_code == 2
    assert "report.csv: cannot be written: it is open in another program" in refused.stderr
    assert report.read_text() == "an earlier report"


def test_damaged_files_are_named(windows):
    layers = small_county(windows.folder).layers
    for form, pattern in {"shp": "Site*.shp", "gpkg": "*.gpkg", "gdb": "*9.gdbtable"}.items():
        (path,) = write_layers(windows.folder / "data" / form, layers, form).rglob(pattern)
        path.write_bytes(path.read_bytes()[:-20] if form == "shp" else path.read_bytes()[:200])
    (windows.folder / "data" / "book").mkdir()
    (windows.folder / "data" / "book" / "points.xlsx").write_bytes(b"PK\3\4 and no more")
    checked = windows.ecrf("check", "data")
    assert checked.exit_code == 2
    for name in ("SiteStructureAddressPoint.shp", "county.gpkg", "county.gdb", "points.xlsx"):
        assert f"{name} cannot be read whole" in checked.stderr


def test_zip_with_names_that_windows_does_not_allow(windows):
    files = sorted(small_county(windows.folder / "files").write().iterdir())
    folders = ["C:/escaped", "aux/what?", "/".join(["a long name " * 8] * 3)]
    with zipfile.ZipFile(windows.folder / "county.zip", "w") as archive:
        for folder, path in zip(folders, files, strict=True):
            archive.write(path, f"{folder}/{path.name}")
    routed = windows.ecrf("route", "county.zip", "--address", f"5 {STREET} Street")
    assert (routed.exit_code, routed.stderr) == (0, "")
    assert "Matched address point" in routed.stdout


def test_folder_that_ends_in_a_backslash_inside_quotes(windows):
    (windows.folder / "my county").mkdir()
    # This is the one argument that a program gets from `check "my county\" --json`.
    checked = windows.ecrf("check", 'my county" --json')
    assert checked.exit_code == 2
    assert "Leave out the last backslash" in checked.stderr


def test_server_reloads_holds_accepts_and_rolls_back(windows, tmp_path):
    data, state = windows.folder / "county data", windows.folder / "server state"
    data.mkdir()
    state.mkdir()
    (state / "desktop.ini").touch()

    def upload(number):
        edition(tmp_path / str(number), number).replace(data / "county.gpkg")

    def wait_for(server, name):
        eventually(lambda: server.validate(**MAIN).name == name)

    admin_port, token = free_port(), "a token that is long enough"
    save_as_notepad(windows.folder / "token.txt", f"{token}\n", "utf-16")
    save_as_notepad(
        windows.folder / "ecrf.toml",
        f"[data]\npaths = ['{windows.path(data)}']\n{QUICK_RELOAD}"
        "[state]\npath = '.\\server state'\nkeep_versions = 2\n"
        f"[admin]\nport = {admin_port}\ntoken_file = 'token.txt'\n",
    )
    assert (windows.folder / "ecrf.toml").read_bytes().startswith(codecs.BOM_UTF8)
    upload(1)
    with WindowsServer(windows, "--config", "ecrf.toml") as server:
        with repeatedly(lambda: server.validate(**MAIN).name, threads=1, pause=0.05) as answers:
            first_files = set(state.glob("cache/*"))
            with server.reloading() as reload:
                upload(2)
            assert reload["outcome"] == "held", server.log
            second_files = set(state.glob("cache/*.arrow")) - first_files
            assert second_files
            command = eventually(lambda: re.search(r"run: (ecrf accept .*)", server.log))[1]
            assert command.endswith(f'--state "{windows.path(state)}"')
            assert windows.ecrf("accept", "--state", state.name).exit_code == 0
            wait_for(server, "Right 2")
            assert windows.ecrf("rollback", "--config", "ecrf.toml").exit_code == 0
            wait_for(server, "Right 1")

            # A harmless upload goes live by itself, and the files of old versions are then removed.
            with server.reloading() as reload:
                north = County(data / "north").boundary("North", (0, 1000, 2000, 2000))
                north.write()
            assert reload["outcome"] == "loaded", server.log
            assert server.find(at(500, 1500)).name == "North"
            eventually(lambda: not second_files & set(state.glob("cache/*")))
        assert set(answers) == {"Right 1", "Right 2"}

        url, headers = f"http://127.0.0.1:{admin_port}/reload", {"Authorization": f"Bearer {token}"}
        with server.reloading(), urlopen(Request(url, b"", headers)) as response:
            assert response.status == 202

        renamed = County(tmp_path / "upload")
        renamed.boundary("North", (0, 1000, 2000, 2000), DsplayName=AGENCY)
        body = (renamed.write() / "PsapPolygon.geojson").read_bytes()
        target = url.replace("reload", "sources/north?filename=PsapPolygon.geojson")
        with urlopen(Request(target, body, headers, method="PUT")) as response:
            verdict = json.load(response)
        assert (verdict["outcome"], bool(verdict["finding_counts"])) == ("loaded", True), verdict
        assert server.find(at(500, 1500)).name == AGENCY
        urlopen(Request(url.replace("reload", "rollback?source=north"), b"", headers)).close()
        assert server.find(at(500, 1500)).name == "North"
    assert server.process.returncode == 0
    assert "Traceback" not in server.log

    # A restart repairs a damaged file, and Linux reads what Windows has stored.
    for path in state.glob("cache/*.arrow"):
        path.write_bytes(path.read_bytes()[:100])
    with WindowsServer(windows, "--state", windows.path(state)) as server:
        assert server.validate(**MAIN).name == "Right 1"
    assert ecrf("versions", "--state", state, "--verify").returncode == 0


def test_server_says_why_it_cannot_start(windows):
    several = windows.ecrf("serve", "--demo", "--workers", "2")
    assert several.exit_code == 2
    assert "on Windows the server runs as one process" in several.stderr

    small_county(windows.folder / "data").write()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        refused = windows.ecrf("serve", "data", "--port", port)
    assert refused.exit_code == 2
    assert f"cannot listen on 127.0.0.1 port {port}: " in refused.stderr
    assert "Unknown error" not in refused.stderr


def test_closing_the_window_stops_the_server(windows):
    assert windows.python("close_window.py", free_port()).exit_code == 0


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("hang_up_before_accept.py", ["0 hello"]),
        ("locks.py", ["shared ['shared']", "exclusive []", "none ['shared', 'exclusive']"]),
    ],
    ids=["accept", "locks"],
)
def test_what_only_windows_does(windows, script, expected):
    outcome = windows.python(script)
    assert (outcome.stdout.splitlines(), outcome.stderr) == (expected, "")
