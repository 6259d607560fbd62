"""The cookie of a browser that has signed in.

A cookie is a random id and an expiry time, signed with its user's token. It does not reveal the
token. Every worker can check it without shared memory, it outlasts a restart, and changing the
token ends it. Only the ids of sessions that were signed out are stored, until they expire.
"""

import contextlib
import hmac
import re
import secrets
import time
from dataclasses import dataclass
from pathlib import Path

from ecrf.server.access.users import User
from ecrf.snapshot.files import make_folder

SESSION_SECONDS = 12 * 3600

_COOKIE = re.compile(r"(?P<id>(?P<expires>[0-9]{1,12})-[0-9a-f]{32})\.(?P<signature>[0-9a-f]{64})")


@dataclass(frozen=True)
class Session:
    """One sign-in of one user."""

    user: User
    id: str  # It starts with the time at which the session expires.

    def _sign(self, purpose: str) -> str:
        return hmac.new(self.user.token, f"{purpose} {self.id}".encode(), "sha256").hexdigest()

    @property
    def cookie(self) -> str:
        return f"{self.id}.{self._sign('cookie')}"

    @property
    def csrf_token(self) -> str:
        """What the page sends with each change. A page of another site cannot read it."""
        return self._sign("csrf")


class Sessions:
    """Starts, finds and ends sessions."""

    def __init__(self, state_folder: Path) -> None:
        self._ended_folder = state_folder / "workbench" / "signed-out"

    def start(self, user: User) -> Session:
        return Session(user, f"{int(time.time()) + SESSION_SECONDS}-{secrets.token_hex(16)}")

    def find(self, cookie: str, users: list[User]) -> Session | None:
        parts = _COOKIE.fullmatch(cookie)
        if parts is None or int(parts["expires"]) < time.time():
            return None
        for user in users:
            session = Session(user, parts["id"])
            if hmac.compare_digest(session.cookie, cookie):
                return None if (self._ended_folder / session.id).exists() else session
        return None

    def end(self, session: Session) -> None:
        """Refuse the session's cookie from now on, even if someone has copied it."""
        # In a read-only state directory, all that can be done is to have the browser forget it.
        with contextlib.suppress(OSError):
            make_folder(self._ended_folder)
            (self._ended_folder / session.id).touch()
            for path in self._ended_folder.glob("[0-9]*-*"):
                if path.stat().st_mtime < time.time() - SESSION_SECONDS:
                    path.unlink()
