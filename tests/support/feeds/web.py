"""An HTTP server that can fail as real ones do, and helpers that read a feed from it."""

import contextlib
import json
import threading
import time
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote

from ecrf.model.settings import validate_settings
from ecrf.sources.load import open_source
from ecrf.sources.settings import DataSettings


class Request(NamedTuple):
    path: str
    query: str
    parameters: dict  # those of the query and of the form
    headers: dict


@dataclass
class Response:
    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    sent_bytes: int | None = None  # if the connection closes before the end of the body
    seconds_per_byte: float = 0


DROPPED = Response(status=0)  # The connection closes with no answer at all.


def as_json(content, **more):
    return Response(json.dumps(content).encode(), **more)


class WebServer:
    """Answers with `application`. A test may set `intercept`, which gets each request first."""

    def __init__(self, application, tls=None):
        self.application = application
        self.intercept = lambda request: None
        self.requests = []
        server = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                path, _, query = self.path.partition("?")
                form = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
                parameters = dict(parse_qsl(f"{query}&{form}"))
                request = Request(unquote(path), query, parameters, dict(self.headers))
                server.requests.append(request)
                response = server.intercept(request) or server.application(request)
                if response is not DROPPED:
                    with contextlib.suppress(ConnectionError):
                        self._send(response)

            do_POST = do_GET

            def _send(self, response):
                self.send_response(response.status)
                for name, value in (
                    response.headers | {"Content-Length": len(response.body)}
                ).items():
                    self.send_header(name, str(value))
                self.end_headers()
                if not response.seconds_per_byte:
                    self.wfile.write(response.body[: response.sent_bytes])
                    return
                for byte in response.body:
                    self.wfile.write(bytes([byte]))
                    time.sleep(response.seconds_per_byte)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def once(self, is_chosen, action):
        """Run `action` at the first request that `is_chosen`. It may return the response."""

        def intercept(request):
            if not is_chosen(request):
                return None
            self.intercept = lambda request: None
            return action()

        self.intercept = intercept


class Fetched:
    """One poll of a feed. `rows` has each layer's features, as dicts with an id and a shape."""

    def __init__(self, kind, url, last=None, **settings):
        values = {kind: [{"name": "county", "url": url, **settings}]}
        data = validate_settings(DataSettings, values, "test")
        last_stamp = last and json.loads(json.dumps(last.opened.feed_stamp))
        with open_source(data.polled[0], data, last_stamp=last_stamp) as self.opened:
            self.id = self.opened.id

    @property
    def layers(self):
        return {layer.name: layer for layer in self.opened.layers}

    def rows(self, name):
        layer = self.layers[name]
        features = layer.read(list(layer.fields), None)
        shapes = [None] * layer.count if features.geometry is None else features.geometry
        columns = zip(
            features.attributes.to_pylist(), features.ids.to_pylist(), shapes, strict=True
        )
        return [row | {"id": id_, "shape": shape} for row, id_, shape in columns]

    def column(self, name, field):
        return [row[field] for row in self.rows(name)]

    def notices(self):
        return [str(each) for each in self.opened.load().findings if each.check == "feed-notice"]
