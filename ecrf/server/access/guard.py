"""Deciding who sent a request, and refusing what a page on another site could have sent.

A program sends `Authorization: Bearer TOKEN`, which no browser adds by itself. A browser sends its
session cookie, even when another page causes the request, so three more things protect it:

- The cookie is `SameSite=Strict`. That does not tell two ports of one host apart.
- A change must come from our own origin, and carry the session's CSRF token in a header.
- The Host header must name this server, so that a hostile name that resolves to our address does
  not become our origin (DNS rebinding).
"""

import hmac
from collections.abc import Awaitable, Callable
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import urlsplit

from aiohttp import web

from ecrf.config import AdminSettings, Config
from ecrf.server.access.sessions import SESSION_SECONDS, Session, Sessions
from ecrf.server.access.users import User, find_user, read_users

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

CSRF_HEADER = "X-CSRF-Token"
_READING_METHODS = ("GET", "HEAD")


class Refusal(Exception):
    """A request is refused with this HTTP status. The message is for the client."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status

    def response(self) -> web.Response:
        headers = {"WWW-Authenticate": "Bearer"} if self.status == 401 else {}
        return web.json_response({"error": str(self)}, status=self.status, headers=headers)


def check_operator(user: User) -> None:
    if not user.is_operator:
        raise Refusal(403, "only the operator may do that")


def _is_address(host: str) -> bool:
    try:
        ip_address(host)
    except ValueError:
        return False
    return True


def _cookie_name(request: web.Request) -> str:
    """A browser shares cookies between the ports of a host, which may be different servers."""
    _, _, port = request.host.rpartition(":")
    return f"ecrf-session-{port}" if port.isascii() and port.isdecimal() else "ecrf-session"


def check_origin(request: web.Request) -> None:
    """Raise a Refusal if a browser says that another site has caused a change."""
    if request.method in _READING_METHODS:
        return
    origin = request.headers.get("Origin")
    # The scheme is not compared, because a proxy in front of the server may have ended TLS.
    is_foreign = origin is not None and origin.partition("://")[2].lower() != request.host.lower()
    if is_foreign or request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site"):
        raise Refusal(403, "this request came from a page of another origin, so it is refused")


class Guard:
    """Identifies the users of one listener."""

    def __init__(self, config: Config, settings: AdminSettings, state_folder: Path) -> None:
        self._settings = settings
        self._sessions = Sessions(state_folder)
        names = ("localhost", settings.host, config.server.host, config.server.name)
        self._host_names = {name.lower().rstrip(".") for name in (*names, *settings.allowed_hosts)}

    def check_host(self, request: web.Request) -> None:
        """Raise a Refusal unless the Host header is an IP address or one of the server's names."""
        try:
            host = (urlsplit(f"//{request.host}").hostname or "").rstrip(".")
        except ValueError:
            host = ""
        if host not in self._host_names and not _is_address(host):
            raise Refusal(
                403,
                f"this server does not answer to the host name {request.host!r}. If it should, add"
                " the name to admin.allowed_hosts in the config",
            )

    def session_of(self, request: web.Request) -> Session | None:
        cookie = request.cookies.get(_cookie_name(request))
        return self._sessions.find(cookie, read_users(self._settings)) if cookie else None

    def identify(self, request: web.Request) -> User:
        """Return who sent the request, or raise a Refusal."""
        check_origin(request)
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        # Any other scheme is meant for a proxy in front of the server.
        if scheme.lower() == "bearer":
            return self._user_with(token)
        session = self.session_of(request)
        if session is None:
            raise Refusal(
                401, "sign in, or send a token in the header `Authorization: Bearer TOKEN`"
            )
        sent = request.headers.get(CSRF_HEADER, "").encode(errors="replace")
        is_from_our_page = hmac.compare_digest(sent, session.csrf_token.encode())
        if request.method not in _READING_METHODS and not is_from_our_page:
            raise Refusal(403, f"a change must have the session's {CSRF_HEADER}; reload the page")
        return session.user

    def _user_with(self, token: str) -> User:
        user = find_user(self._settings, token)
        if user is None:
            raise Refusal(401, "that is not the token of the operator or of a steward")
        return user

    def sign_in(self, request: web.Request, token: str, response: web.StreamResponse) -> User:
        """Give `response` the cookie of a new session, or raise a Refusal."""
        check_origin(request)
        session = self._sessions.start(self._user_with(token))
        response.set_cookie(
            _cookie_name(request),
            session.cookie,
            max_age=SESSION_SECONDS,
            httponly=True,
            samesite="Strict",
            secure=request.secure or request.headers.get("Origin", "").startswith("https:"),
        )
        return session.user

    def sign_out(self, request: web.Request, response: web.StreamResponse) -> None:
        if session := self.session_of(request):
            self.identify(request)
            self._sessions.end(session)
        response.del_cookie(_cookie_name(request))
