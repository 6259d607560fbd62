"""Check a list, through the admin listener and in a browser. `ecrf validate` is the oracle."""

import asyncio
import contextlib
import csv
import io
import json
import socket
import zipfile

import pytest
import xlsxwriter

from ecrf.config import Config
from ecrf.workbench.address_lists.lists import AddressLists
from tests.support.county import DEMO
from tests.support.servers import TIMEOUT_SECONDS, ecrf, eventually
from tests.support.workbench import MARKUP, OPERATOR, Workbench, steward

STEWARD, OTHER_STEWARD = steward("demo-county"), steward("other")
TABLE = f"""Customer;Address;City;State
=1+1;100 N Main St;Fairview;NE
Muñoz;100 N Mian St;Milton;NE
Lee;100 N Main St;Fairview;KS
{MARKUP};{MARKUP};Fairview;NE
"""


@pytest.fixture(scope="module")
def running_server(tmp_path_factory):
    with Workbench(tmp_path_factory.mktemp("lists"), DEMO, stewards=["demo-county", "other"]) as it:
        yield it


@pytest.fixture
def server(running_server):
    yield running_server
    for token in (OPERATOR, STEWARD):
        for item in running_server.admin_json("GET", "/address-lists", token=token)["lists"]:
            running_server.admin_json("DELETE", f"/address-lists/{item['id']}", token=token)


def send(server, content, filename="in.csv", **options):
    """Returns the list's path, and its JSON."""
    body = content.encode() if isinstance(content, str) else content
    response = server.admin("POST", "/address-lists", body, filename=filename, **options)
    assert response.status == 201, response.body
    return f"/address-lists/{response.json['id']}", response.json


def check(server, path, **options):
    assert server.admin("POST", f"{path}/check", **options).status == 202
    eventually(lambda: server.admin_json("GET", path, **options)["state"] != "checking", pause=0.1)
    return server.admin_json("GET", path, **options)


def validate(server, file, output, *options):
    arguments = ("--state", server.state, "--input", file, "--output", output, "--json")
    return json.loads(ecrf("validate", *arguments, *options).stdout)


def stored_files(server):
    return [path for path in server.state.glob("workbench/address_lists/*/**/*") if path.is_file()]


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return content.getvalue()


def parts_of_workbook(content):
    """All but the part that has the time at which it was written."""
    with zipfile.ZipFile(io.BytesIO(content)) as parts:
        return {name: parts.read(name) for name in parts.namelist() if name != "docProps/core.xml"}


SHEETS = workbook(
    Notes=[["Read me"], ["Fill in the other sheets"]],
    Homes=[
        ["Report"],
        ["Number", "Street", "City", "Billing Zip"],
        [100, "N Main St", "Milton", 1],
    ],
    Shops=[["Address", "Town"], ["100 N Mian St", "Milton"], ["9 Nowhere Rd", "Fairview"]],
)


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode("cp1252"),
        "100 N Main St, Fairview, NE\n100 N Mian St, Milton, NE\n".encode("utf-16"),
        SHEETS,
    ],
    ids=["semicolons in Windows-1252", "lines in UTF-16 with no header", "several sheets"],
)
def test_downloads_are_what_the_command_writes(server, tmp_path, content):
    path, _ = send(server, content, filename='Año "1".xls')
    result = check(server, path)["result"]
    (tmp_path / "in").write_bytes(content)
    summary = validate(server, tmp_path / "in", tmp_path / "out.csv")
    validate(server, tmp_path / "in", tmp_path / "out.xlsx")

    download = server.admin("GET", f"{path}/result.csv")
    assert download.body == (tmp_path / "out.csv").read_bytes()
    assert download.headers["Content-Disposition"].endswith("''A%C3%B1o%20%221%22-checked.csv")
    written = parts_of_workbook((tmp_path / "out.xlsx").read_bytes())
    assert parts_of_workbook(server.admin("GET", f"{path}/result.xlsx").body) == written
    causes = {each["cause"]: each["rows"] for each in result["causes"]}
    assert {name: result[name] for name in summary} | {"causes": causes} == summary
    assert 0 < result["valid"] < result["rows"]
    assert result["version"] == server.status()["version"]


def test_unclear_columns_are_corrected_as_with_the_commands_options(server, tmp_path):
    text = "Home Address,Work Address,Exchange,Zip\n9 Nowhere Rd,100 N Main St,Milton,10001\n"
    path, sent = send(server, text)
    (sheet,) = sent["sheets"]
    assert sheet["notes"] == ["both Home Address and Work Address could hold address"]
    assert [each["samples"] for each in sheet["columns"]][2:] == [["Milton"], ["10001"]]
    assert server.admin("POST", f"{path}/check").status == 409
    assert server.admin("GET", f"{path}/result.csv").status == 409

    for parts in ({0: "address", 1: "address"}, {0: "colour"}):
        assert server.admin("PUT", f"{path}/corrections", {"parts": {"": parts}}).status == 400
    parts = {1: "address", 2: "A3", 3: ""}
    (sheet,) = server.admin_json("PUT", f"{path}/corrections", {"parts": {"": parts}})["sheets"]
    assert [each["part"] for each in sheet["columns"]] == ["", "address", "A3", ""]
    assert check(server, path)["result"]["valid"] == 1
    (tmp_path / "in.csv").write_text(text)
    options = ("--column=address=Work Address", "--column=city=Exchange", "--column=zip=")
    validate(server, tmp_path / "in.csv", tmp_path / "out.csv", *options)
    assert server.admin("GET", f"{path}/result.csv").body == (tmp_path / "out.csv").read_bytes()

    # A result must not outlast the columns that it was made with.
    server.admin_json("PUT", f"{path}/corrections", {})
    assert server.admin("GET", f"{path}/result.csv").status == 409


def test_each_sheet_is_corrected_or_left_out_by_itself(server):
    path, sent = send(server, SHEETS)
    assert [each["state"] for each in sent["sheets"]] == ["skipped", "read", "read"]
    corrections = {"parts": {"Shops": {1: ""}}}
    _, homes, shops = server.admin_json("PUT", f"{path}/corrections", corrections)["sheets"]
    assert (homes["columns"][1]["part"], shops["columns"][1]["part"]) == ("RD", "")
    server.admin_json("PUT", f"{path}/corrections", {"left_out_sheets": ["Shops"]})
    assert check(server, path)["result"]["rows"] == 1


def test_fixed_value_fills_blanks_and_never_overrules_a_row(server):
    rows = ["100 N Main St|", "100 N Main St|KS", "100 N Main St, Milton, KS|", "|"]
    path, _ = send(server, "\n".join(["Name|Address|State", *(f"a|{row}" for row in rows)]))
    server.admin_json("PUT", f"{path}/corrections", {"fixed": {"A3": " Milton", "A1": "NE"}})
    check(server, path)
    text = server.admin("GET", f"{path}/result.csv").body.decode("utf-8-sig")
    results = list(csv.DictReader(io.StringIO(text)))
    assert [row["status"] for row in results] == ["valid", "invalid", "invalid", "invalid"]
    assert results[0]["corrected_city"] == "Milton"
    assert results[3]["cause"] == "the row has no address"


def test_failures_are_paged_and_filtered_by_cause(server):
    rows = ["100 N Main St,Milton,NE", "100 N Mian St,Milton,NE", "100 N Main St,Milton,KS"] * 40
    path, _ = send(server, "\n".join(["Address,City,State", *rows]))
    first_cause, _ = check(server, path)["result"]["causes"]
    pages = [server.admin_json("GET", f"{path}/failures", offset=at) for at in (0, 50, 100)]
    lines = [row["line"] for page in pages for row in page["rows"]]
    assert lines == [line for line in range(2, 122) if line % 3 != 2]
    page = server.admin_json("GET", f"{path}/failures", cause=first_cause["number"])
    assert page["total"] == len(page["rows"]) == 40
    assert {row["address"] for row in page["rows"]} == {"100 N Mian St, Milton, NE"}
    assert page["rows"][0]["suggestion"].startswith("100 North Main Street, Milton")
    assert server.admin("GET", f"{path}/failures", offset=-1).status == 400


def test_only_its_sender_reaches_a_list_and_deleting_it_leaves_nothing(server):
    path, _ = send(server, TABLE, token=STEWARD)
    check(server, path, token=STEWARD)
    routes = [("GET", ""), ("GET", "/failures"), ("GET", "/result.csv"), ("GET", "/result.xlsx")]
    routes += [("PUT", "/corrections"), ("POST", "/check"), ("DELETE", "")]
    for token, status in ((None, 401), (OTHER_STEWARD, 404), (OPERATOR, 404)):
        answers = [server.admin(method, path + end, {}, token=token) for method, end in routes]
        assert {answer.status for answer in answers} == {status}
    assert server.admin_json("GET", "/address-lists")["lists"] == []

    assert stored_files(server)
    assert server.admin("POST", f"{path}/check", token=STEWARD).status == 202
    server.admin_json("DELETE", path, token=STEWARD)
    assert not stored_files(server)
    assert server.admin("GET", path, token=STEWARD).status == 404


def test_bad_files_get_a_clear_answer_and_are_not_kept(server):
    def refusal(body, filename="in.xlsx", **options):
        response = server.admin("POST", "/address-lists", body, filename=filename, **options)
        assert str(server.state) not in response.json["error"]
        return response.status, response.json["error"]

    assert refusal(b"\n\n") == (409, "in.xlsx is empty")
    assert refusal(SHEETS[:500])[1].startswith("in.xlsx")
    assert "1,000 columns" in refusal(b"Address," * 1001 + b"\n" + b"1 Elm St," * 1001)[1]
    assert refusal(b"")[0] == refusal(TABLE.encode(), filename="../in.csv")[0] == 400
    assert refusal(None, headers={"Content-Length": "50000001"})[0] == 413
    with socket.create_connection(("127.0.0.1", server.admin_port)) as connection:
        head = (
            f"POST /address-lists HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {OPERATOR}"
        )
        connection.sendall(f"{head}\r\nContent-Length: 999\r\n\r\nAddress\n".encode())
        eventually(lambda: stored_files(server))
    eventually(lambda: not stored_files(server))
    assert server.admin_json("GET", "/address-lists")["lists"] == []


def test_lists_are_bounded_and_expire(tmp_path):
    async def fill_and_wait():
        lists = AddressLists(Config(), tmp_path, keep_seconds=0)
        added = [lists.add("a", "in.csv") for _ in range(5)]
        with pytest.raises(Exception, match="you have 5 lists"):
            lists.add("a", "in.csv")
        added += [lists.add(owner, "in.csv") for owner in range(35)]
        with pytest.raises(Exception, match="holds 40 lists"):
            lists.add("b", "in.csv")
        assert all(item.folder.exists() for item in added)
        running = asyncio.create_task(lists.run())
        async with asyncio.timeout(TIMEOUT_SECONDS):
            while any(item.folder.exists() for item in added):
                await asyncio.sleep(0.05)
        assert not lists.of_owner("a")
        running.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await running

    asyncio.run(fill_and_wait())
    assert not list(tmp_path.glob("workbench/address_lists/*"))


def test_no_list_outlasts_a_crash_or_a_stop(tmp_path):
    server = Workbench(tmp_path, DEMO)
    with server:
        path, _ = send(server, TABLE)
        server.process.kill()
    assert stored_files(server)
    with server:
        eventually(lambda: not stored_files(server))
        assert server.admin("GET", path).status == 404
        send(server, TABLE)
    assert not stored_files(server)


def test_in_a_browser(server):
    text = TABLE.replace("City;", "Exchange;").replace("Fairview;KS", "Fairview;")
    file = {"name": f"{MARKUP}.csv", "mimeType": "text/csv", "buffer": text.encode()}
    with server.browser("#list", token=STEWARD) as page:
        page.set_input_files(".drop-zone input", file)
        assert page.get_by_label("Address is read as").input_value() == "address"
        page.get_by_label("Exchange is read as").select_option(label="City or town")
        page.get_by_label("State", exact=True).fill("KS")
        page.get_by_role("button", name="Check the list").click()

        page.get_by_text(f"against data {server.status()['version']}").wait_for()
        assert page.locator(".totals strong").all_inner_texts() == ["1", "0", "3"]
        assert MARKUP in page.inner_text(".failures")
        with page.expect_download() as download:
            page.get_by_role("link", name="Download CSV").click()
        assert "Muñoz" in download.value.path().read_text(encoding="utf-8-sig")

        page.get_by_role("link", name="100 N Mian St, Milton, NE").click()
        page.get_by_text("Did you mean").first.wait_for()
        page.go_back()
        page.get_by_role("button", name="Delete").click()
        page.locator("dialog").get_by_role("button", name="Delete").click()
        page.wait_for_selector(".drop-zone")
    assert not stored_files(server)
