"""HTTP for feeds: retries, credentials, and never contacting any host but the configured one."""

import base64
import http.client
import json
import os
import ssl
import urllib.error
import urllib.request
import zlib
from collections.abc import Callable, Collection, Mapping
from email.message import Message
from time import monotonic, sleep
from typing import Any, NamedTuple, TypeVar
from urllib.parse import parse_qsl, quote, quote_plus, unquote, urlencode, urljoin, urlsplit

from ecrf.model.problems import InputError
from ecrf.model.text import decode, one_line
from ecrf.model.times import parse_retry_after
from ecrf.sources.settings import WebSource

Result = TypeVar("Result")

# The waits between the tries of one request. A server's Retry-After takes their place.
_PAUSE_SECONDS = (0.25, 0.5, 1, 2, 4)
ALL_TRIES = len(_PAUSE_SECONDS) + 1
# For a failure that is seldom a passing one, or that is slow to happen.
FEW_TRIES = 2
# ArcGIS Online counts its quotas by the minute. A longer wait is left to the next poll.
_MAX_RETRY_AFTER_SECONDS = 120
_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)
# 498 and 499 are ArcGIS's codes for a token that is invalid or missing.
_REFUSED_CREDENTIALS = (401, 403, 498, 499)
_REDIRECT_STATUSES = (301, 302, 303, 307, 308)
_MAX_REDIRECTS = 5
_MAX_ANSWER_BYTES = 1 << 29
_CHUNK_BYTES = 1 << 20
_MAX_MESSAGE_LENGTH = 400
# A shorter value in a URL's query is no key, and hiding it would garble messages.
_MIN_KEY_LENGTH = 8
# OpenSSL's codes for a certificate that is self-signed, or whose issuer is not known.
_UNKNOWN_ISSUER_CODES = (2, 18, 19, 20, 21)
# What the versions of OpenSSL call an answer to their greeting that is not TLS.
_NOT_TLS_REASONS = ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE", "PACKET_LENGTH_TOO_LONG")
_DEFAULT_PORTS = {"http": 80, "https": 443}
# What may stand in a URL as it is. A pasted URL may have letters that are not ASCII.
_URL_PUNCTUATION = "%/:=&?~+!$,;'@()*[]"


class RequestFailed(Exception):
    """One try of a request failed. `tries` is how many such a failure deserves in all."""

    def __init__(
        self, reason: str, tries: int = ALL_TRIES, retry_after: float | None = None
    ) -> None:
        super().__init__(reason)
        self.tries = tries
        self.retry_after = retry_after
        self.status: int | None = None  # of HTTP, if that is what failed


class RequestRefused(InputError):
    """The server will not answer this request, however often it is sent."""

    status: int | None = None


class Answer(NamedTuple):
    url: str  # where it came from, after any redirects
    headers: Message
    body: bytes


class _Origin(NamedTuple):
    scheme: str
    host: str | None
    port: int | None


def _origin_of(url: str) -> _Origin:
    """Raises ValueError if the URL is malformed."""
    parts = urlsplit(url)
    return _Origin(parts.scheme, parts.hostname, parts.port or _DEFAULT_PORTS.get(parts.scheme))


def with_query(url: str, parameters: Mapping[str, object]) -> str:
    """Return `url` with these parameters in place of any that it has."""
    return urlsplit(url)._replace(query=urlencode(parameters, quote_via=quote)).geturl()


def parse_json(answer: Answer) -> dict[str, Any]:
    """Return the JSON object in an answer. Raises RequestFailed."""
    if answer.body.lstrip().startswith(b"<"):
        raise RequestFailed("it sent a web page or XML, not JSON; check the url", FEW_TRIES)
    try:
        content = json.loads(decode(answer.body), strict=False)
    except (ValueError, RecursionError):
        raise RequestFailed("its answer is cut short, or is not JSON") from None
    if not isinstance(content, dict):
        raise RequestFailed("its answer is not a JSON object", FEW_TRIES)
    return content


class _NoErrorHandling(urllib.request.HTTPErrorProcessor):
    """Passes every answer on as it is, so that urllib follows no redirect by itself."""

    def http_response(self, request: Any, response: Any) -> Any:
        return response

    https_response = http_response


class Connection:
    """Sends the requests of one source. Its errors name the source, and never show a secret.

    `url` is the configured one without its credentials and query, and `parameters` is that query.
    `explain` finds the server's own message in the body of an HTTP error. While `layer` is set, the
    message of a failed request names it.
    """

    def __init__(self, source: WebSource, explain: Callable[[bytes], str] = lambda _: "") -> None:
        self._source = source
        self._explain = explain
        self._opener = urllib.request.build_opener(_NoErrorHandling)
        self._secrets: set[str] = set()
        self._has_answered = False
        self.layer: str | None = None
        try:
            parts = urlsplit(source.url)
            self._origin = _origin_of(source.url)
        except ValueError:
            raise self.error("the host or port in its url is malformed") from None
        self._user = unquote(parts.username or "")
        self._password = unquote(parts.password or "")
        self.url = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"
        self.parameters = dict(parse_qsl(parts.query, keep_blank_values=True))
        self._secrets.add(self._password)

    def keep_secret(self, parameters: Mapping[str, str]) -> None:
        """Hide the values of parameters that are passed on unread, since one may be a key."""
        self._secrets |= {value for value in parameters.values() if len(value) >= _MIN_KEY_LENGTH}

    def own_parameters(self, standard_names: Collection[str]) -> dict[str, str]:
        """Return the URL's parameters that the protocol does not define, to be passed on."""
        own = {k: value for k, value in self.parameters.items() if k.lower() not in standard_names}
        self.keep_secret(own)
        return own

    def parameters_among(self, names: Collection[str]) -> dict[str, str]:
        """Return those of the URL's parameters that have one of the names, and a value."""
        return {k: value for k, value in self.parameters.items() if value and k.lower() in names}

    def error(self, message: str) -> InputError:
        """Servers repeat requests in their messages, so secrets are taken out here."""
        for secret in sorted(filter(None, self._secrets), key=len, reverse=True):
            for spelling in (secret, quote_plus(secret), quote(secret)):
                message = message.replace(spelling, "***")
        return InputError(f"{self._source.name}: {one_line(message)[:_MAX_MESSAGE_LENGTH]}")

    def token(self) -> str | None:
        """Return the token as it is now, since another program may renew its file at any time."""
        source = self._source
        if source.token_file:
            where = f"the token file {source.token_file}"
            try:
                token = decode(source.token_file.read_bytes()).strip()
            except (OSError, UnicodeError) as error:
                reason = getattr(error, "strerror", "it is not text")
                raise RequestFailed(f"{where} cannot be read: {reason}", FEW_TRIES) from None
            if not token:
                raise RequestFailed(f"{where} is empty", FEW_TRIES)
        elif source.token_env:
            where = f"the variable {source.token_env}"
            token = os.environ.get(source.token_env, "").strip()
            if not token:
                raise self.error(f"{where} is not set")
        else:
            return None
        # The `echo` of Windows' command prompt keeps the quotes.
        if token[0] == token[-1] == '"':
            token = token[1:-1]
        self._secrets.add(token)
        if not token.isprintable() or not (token.isascii() or self._user):
            raise self.error(f"{where} must hold only the token, on one line")
        return token

    def authorization(self, token: str | None) -> dict[str, str]:
        """Return the header for a token, which is the password if the URL names a user."""
        if not self._user:
            return {"Authorization": f"Bearer {token}"} if token else {}
        encoded = base64.b64encode(f"{self._user}:{token or self._password}".encode()).decode()
        self._secrets.add(encoded)
        return {"Authorization": f"Basic {encoded}"}

    def is_own(self, url: str) -> bool:
        """Whether a URL is on the configured server. It may move from HTTP to HTTPS, not back."""
        try:
            origin = _origin_of(url)
        except ValueError:
            return False
        host = self._origin.host
        is_upgrade = (self._origin, origin) == (("http", host, 80), ("https", host, 443))
        return "@" not in urlsplit(url).netloc and (origin == self._origin or is_upgrade)

    def retrying(self, request: Callable[[], Result]) -> Result:
        """Call `request` until it does not raise RequestFailed, or raise InputError."""
        tries = 0
        while True:
            tries += 1
            try:
                return request()
            except RequestFailed as failure:
                where = f" at layer {self.layer}" if self.layer else ""
                reason = f"the service failed{where}: {failure}"
                if failure.tries == 1:
                    refusal = RequestRefused(*self.error(reason).args)
                    refusal.status = failure.status
                    raise refusal from None
                if tries >= failure.tries:
                    raise self.error(f"{reason} (tried {tries} times)") from None
                pause = max(failure.retry_after or 0, _PAUSE_SECONDS[tries - 1])
                if pause > _MAX_RETRY_AFTER_SECONDS:
                    raise self.error(f"{reason} (it asks for a wait of {pause:.0f} s)") from None
            sleep(pause)

    def failure(self, status: int, reason: str, retry_after: float | None) -> RequestFailed:
        """Return the failure that an HTTP status stands for, or the same code in a JSON error."""
        if status not in _REFUSED_CREDENTIALS:
            tries = ALL_TRIES if status in _PASSING_STATUSES else 1
            return RequestFailed(reason, tries, retry_after)
        if self._source.token_file:
            # The token may have been renewed since it was read, or be about to be.
            return RequestFailed(f"{reason}; check the token in token_file", FEW_TRIES + 1)
        return RequestFailed(f"{reason}; give a valid token with token_file or token_env", 1)

    def get(self, url: str, accept: str, parse: Callable[[Answer], Result]) -> Result:
        """Get and parse a document, with the token in a header. `parse` may raise RequestFailed."""

        def request() -> Result:
            return parse(self.send(url, {"Accept": accept, **self.authorization(self.token())}))

        return self.retrying(request)

    def send(self, url: str, headers: dict[str, str], form: bytes | None = None) -> Answer:
        """Try a request once, as a POST if it has a form. Raises RequestFailed."""
        for _ in range(_MAX_REDIRECTS + 1):
            if not self.is_own(url):
                raise self.error(
                    f"the service leads to another address, {_shown(url)}, which is not followed."
                    " If that is the right one, give it as the url"
                )
            status, answer = self._exchange(url, headers, form)
            if status in _REDIRECT_STATUSES and answer.headers["Location"]:
                url = urljoin(url, answer.headers["Location"])
            elif status == http.HTTPStatus.OK:
                return answer
            else:
                reason = f"HTTP {status} {self._explain(answer.body)}".strip()
                retry_after = parse_retry_after(answer.headers.get("Retry-After", "").strip())
                failure = self.failure(status, reason, retry_after)
                failure.status = status
                raise failure
        raise self.error("the service redirects in a loop")

    def _exchange(
        self, url: str, headers: dict[str, str], form: bytes | None
    ) -> tuple[int, Answer]:
        timeout = self._source.timeout_seconds
        deadline = monotonic() + timeout
        headers = {"User-Agent": "ecrf", "Accept-Encoding": "gzip", **headers}
        request = urllib.request.Request(quote(url, safe=_URL_PUNCTUATION), form, headers)
        try:
            with self._opener.open(request, timeout=timeout) as response:
                self._has_answered = True
                body = _read_body(response, deadline)
                return response.status, Answer(url, response.headers, body)
        except (OSError, ValueError, zlib.error, http.client.HTTPException) as error:
            cause = error.reason if isinstance(error, urllib.error.URLError) else error
            raise self._exchange_failure(cause) from None

    def _exchange_failure(self, cause: BaseException | str) -> RequestFailed:
        if isinstance(cause, TimeoutError):
            timeout = self._source.timeout_seconds
            return RequestFailed(f"no whole answer within {timeout:g} s", FEW_TRIES)
        if isinstance(cause, ssl.SSLCertVerificationError):
            reason = f"its certificate is refused: {cause.verify_message}"
            if cause.verify_code in _UNKNOWN_ISSUER_CODES:
                reason += (
                    ". To trust it, set the environment variable SSL_CERT_FILE to a PEM file that"
                    " has the certificate of its issuer, or its own if it is self-signed"
                )
            return RequestFailed(reason, tries=1)
        # Once the server has answered, the url's scheme is known to be right.
        if not self._has_answered:
            if isinstance(cause, ssl.SSLError) and cause.reason in _NOT_TLS_REASONS:
                return RequestFailed("its port does not speak TLS; try http:// in the url", tries=1)
            is_cut_off = isinstance(cause, ConnectionResetError | http.client.BadStatusLine)
            if is_cut_off and self._origin.scheme == "http":
                return RequestFailed(f"{cause}; if its port speaks TLS, use https:// in the url")
        return RequestFailed(str(cause), 1 if isinstance(cause, ValueError) else ALL_TRIES)


def _shown(url: str) -> str:
    """Return a URL without the parts that may hold credentials."""
    scheme, _, rest = url.partition("?")[0].partition("://")
    return f"{scheme}://{rest.rpartition('@')[2]}"


def _read_body(response: http.client.HTTPResponse, deadline: float) -> bytes:
    """A socket's timeout is for each read, so the deadline is what ends an answer that trickles."""
    is_gzip = response.headers.get("Content-Encoding", "").lower() == "gzip"
    inflater = zlib.decompressobj(zlib.MAX_WBITS | 16) if is_gzip else None
    body = bytearray()
    while chunk := response.read1(_CHUNK_BYTES):
        room = _MAX_ANSWER_BYTES + 1 - len(body)
        body += inflater.decompress(chunk, room) if inflater else chunk
        if len(body) > _MAX_ANSWER_BYTES:
            raise RequestFailed(f"one answer is over {_MAX_ANSWER_BYTES >> 20} MB", tries=1)
        if monotonic() > deadline:
            raise TimeoutError
    if response.length or (inflater and body and not inflater.eof):
        raise RequestFailed("the connection closed in the middle of an answer")
    return bytes(body)
