"""Requests to an ArcGIS service: the URLs that people paste, its token, and its errors."""

import re
from typing import Any
from urllib.parse import urlencode

from ecrf.model.text import list_some
from ecrf.sources.readers.feeds.connection import FEW_TRIES, Connection, RequestFailed, parse_json
from ecrf.sources.readers.feeds.consistent import filter_notice
from ecrf.sources.settings import ArcgisSource

# Whatever follows the service or the layer, such as /query or /layers, is left out.
_SERVICE_URL = re.compile(
    r"(?P<service>.*/(?:Feature|Map)Server)(?:/+(?P<layer>\d+))?(?:/.*)?", re.IGNORECASE
)
# A proxy may publish a service under any path.
_OTHER_URL = re.compile(r"(?P<service>.*?//.+?)(?:/(?P<layer>\d+)(?:/query)?)?/*")
_FILTERS = ("where", "objectids", "geometry", "time", "layerdefs", "gdbversion")
_NO_FILTER = ("", "1=1", "0=0")
# ArcGIS Online puts this in the details of its error, and not in a header.
_RETRY_AFTER = re.compile(r"retry after (\d+) sec", re.IGNORECASE)


class ArcgisClient:
    """`layer_number` is that of the layer which the configured URL names, if it names one."""

    def __init__(self, source: ArcgisSource) -> None:
        self.connection = Connection(source)
        url = _SERVICE_URL.fullmatch(self.connection.url) or _OTHER_URL.fullmatch(
            self.connection.url
        )
        if url is None or url["service"].endswith(".html"):
            raise self.connection.error(
                "the url is that of a web page; give the service's own, which ends in"
                " FeatureServer or MapServer"
            )
        self.service_url = url["service"]
        self.layer_number: str | None = url["layer"]
        pasted = {name.lower(): value for name, value in self.connection.parameters.items()}
        self._pasted_token = pasted.get("token", "")
        self.connection.keep_secret({"token": self._pasted_token})
        filters = [
            name for name in _FILTERS if pasted.get(name, "").replace(" ", "") not in _NO_FILTER
        ]
        self.url_findings = filter_notice(source.name, filters)

    def request(self, url: str, parameters: dict[str, str] | None = None) -> dict[str, Any]:
        return self.connection.retrying(lambda: self.try_request(url, parameters or {}))

    def try_request(self, url: str, parameters: dict[str, str]) -> dict[str, Any]:
        form = {"f": "json", **parameters}
        if token := self.connection.token() or self._pasted_token:
            form["token"] = token
        # A POST keeps the token out of logs, is never cached, and is long enough for a page of ids.
        headers = self.connection.authorization(token=None)
        answer = parse_json(self.connection.send(url, headers, urlencode(form).encode()))
        # ArcGIS sends its errors with HTTP 200.
        if answer.get("error") or answer.get("status") == "error":
            raise self._failure(answer.get("error") or answer)
        if "services" in answer or "folders" in answer:
            raise self.connection.error(_describe_folder(answer))
        return answer

    def _failure(self, error: Any) -> RequestFailed:
        if not isinstance(error, dict):
            return RequestFailed(str(error))
        code = error.get("code") or 500
        details = [*(error.get("details") or ()), *(error.get("messages") or ())]
        text = " ".join(dict.fromkeys(map(str, [error.get("message") or "", *details])))
        wait = _RETRY_AFTER.search(text)
        failure = self.connection.failure(code, f"error {code} {text}", wait and float(wait[1]))
        # A busy database gives 400, "Unable to complete operation", just as a wrong query does.
        if code == 400:
            failure.tries = FEW_TRIES + 1
        return failure


def _describe_folder(folder: dict[str, Any]) -> str:
    """A service is listed as FOLDER/NAME, and its URL is the folder's with /NAME/TYPE added."""
    services = [
        f"{service['name'].rpartition('/')[2]}/{service['type']}"
        for service in folder.get("services") or ()
        if service["type"] in ("FeatureServer", "MapServer")
    ]
    message = "the url is that of a folder of services"
    if services:
        message += f"; add one of its services to it: {list_some(services)}"
    else:
        message += "; it has no feature service or map service"
    if folders := folder.get("folders"):
        message += f"; its folders are {list_some(folders)}"
    return message
