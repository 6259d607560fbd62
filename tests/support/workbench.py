"""A real server with an admin listener, as its operator and its stewards use it."""

import contextlib
import http.client
import json
import re
import zipfile
from pathlib import Path
from urllib.parse import quote, urlencode

from tests.support.browser import browser_page
from tests.support.servers import QUICK_RELOAD, TIMEOUT_SECONDS, Server

OPERATOR = "the-token-of-the-operator"
MARKUP = "<img src=x onerror=alert(1)>'"
DESKTOP = {"width": 1400, "height": 860}
PHONE = {"width": 390, "height": 844}


def steward(source):
    """The token of a source's steward."""
    return f"the-token-of-{source.encode().hex()}"


def files_in(folder):
    """The content of each file in a folder and its subfolders, hidden ones too, by its path."""
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return dict(sorted((path.relative_to(folder).as_posix(), path.read_bytes()) for path in files))


def zip_of(folder, *files):
    with zipfile.ZipFile(folder / "upload.zip", "w") as archive:
        for file in files:
            archive.write(file, file.name)
    return folder / "upload.zip"


class Workbench(Server):
    """Serves the folder `data`, with a state directory, and a steward for each of `stewards`.

    `admin` has further keys of [admin], and `config` further tables. Entering it again restarts it.
    """

    def __init__(
        self, folder, data, *arguments, stewards=(), admin="", config=QUICK_RELOAD, has_state=True
    ):
        folder = Path(folder)
        folder.mkdir(exist_ok=True)
        self.data, self.state = Path(data), folder / "state"
        (folder / "operator.token").write_text(OPERATOR)
        config += f'\n[admin]\nport = 0\ntoken_file = "operator.token"\n{admin}\n'
        for number, source in enumerate(stewards):
            (folder / f"{number}.token").write_text(steward(source))
            config += f"[[admin.stewards]]\nsource = {json.dumps(source)}\n"
            config += f'token_file = "{number}.token"\n'
        state = ("--state", self.state) if has_state else ()
        super().__init__(folder, data, *state, *arguments, config=config)

    def __enter__(self):
        super().__enter__()
        self._local.__dict__.clear()
        self.admin_port = int(re.search(r"admin routes are at http://[^:]+:(\d+)", self.log)[1])
        self.admin_url = f"http://127.0.0.1:{self.admin_port}"
        return self

    def admin(self, method, path, body=None, token=OPERATOR, headers=None, **query):
        """The response has `body`, and `json` if it is JSON. A dict is sent as JSON."""
        headers = {**({"Authorization": f"Bearer {token}"} if token else {}), **(headers or {})}
        if isinstance(body, dict):
            body, headers["Content-Type"] = json.dumps(body), "application/json"
        connection = http.client.HTTPConnection("127.0.0.1", self.admin_port, TIMEOUT_SECONDS)
        with contextlib.closing(connection):
            target = f"{path}?{urlencode(query)}" if query else path
            connection.request(method, target, body, headers)
            response = connection.getresponse()
            response.body = response.read()
        if "json" in response.headers.get("Content-Type", ""):
            response.json = json.loads(response.body)
        return response

    def admin_json(self, method, path, body=None, **options):
        response = self.admin(method, path, body, **options)
        assert response.status == 200, response.body
        return response.json

    def upload(self, source, file, **options):
        """Returns the JSON of the verdict."""
        path, body = f"/sources/{quote(source, safe='')}", Path(file).read_bytes()
        return self.admin_json("PUT", path, body, **{"filename": Path(file).name, **options})

    @contextlib.contextmanager
    def browser(self, link="", token=OPERATOR):
        """A signed-in page, which must run cleanly, load nothing else, and show no markup."""
        with browser_page() as page:
            page.goto(f"{self.admin_url}/?{urlencode({'token': token})}{link}")
            page.wait_for_selector("nav a[aria-current]")
            yield page
            assert not page.errors
            own = (self.admin_url, "blob:", "data:")
            assert [url for url in page.requested if not url.startswith(own)] == []
            assert page.locator("img").count() == 0
