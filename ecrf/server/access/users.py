"""The operator and the stewards, each of whom is known by a token."""

import contextlib
import hmac
import logging
from dataclasses import dataclass, field
from pathlib import Path

from ecrf.config import AdminSettings
from ecrf.model.problems import InputError
from ecrf.model.text import marked_encoding

log = logging.getLogger("ecrf")

# A shorter token could be guessed.
MIN_TOKEN_LENGTH = 16


@dataclass(frozen=True)
class User:
    """The holder of one token."""

    name: str
    token: bytes = field(repr=False)
    is_operator: bool = False
    sources: tuple[str, ...] = ()  # those that a steward may reach

    def may_reach(self, source: str) -> bool:
        return self.is_operator or source in self.sources


def read_token(path: Path, setting: str = "admin.token_file") -> bytes:
    """Return the token, or raise InputError if its file is unreadable or it is too short."""
    try:
        token = path.read_bytes()
    except OSError as error:
        raise InputError(f"{setting}: {path}: {error.strerror}") from None
    # Notepad and PowerShell may save the file with a byte order mark, or as UTF-16.
    if encoding := marked_encoding(token):
        token = token.decode(encoding, errors="replace").lstrip("\ufeff").encode()
    token = token.strip()
    if len(token) < MIN_TOKEN_LENGTH:
        raise InputError(f"{setting}: the token must have {MIN_TOKEN_LENGTH} characters or more")
    return token


def check_token_files(settings: AdminSettings) -> None:
    """Raise InputError if a token cannot be used, or if a steward has the operator's token.

    A steward's file may be missing, because deleting it withdraws the token.
    """
    operator_token = read_token(settings.token_file)
    for steward in settings.stewards:
        setting = f"admin.stewards.token_file of {steward.source}"
        if not steward.token_file.exists():
            log.warning(
                "%s: %s is missing, so that steward is locked out", setting, steward.token_file
            )
        elif read_token(steward.token_file, setting) == operator_token:
            raise InputError(f"{setting}: this is the operator's token; give the steward another")


def read_users(settings: AdminSettings) -> list[User]:
    """Return the operator, and then the stewards. Entries with the same token are one steward.

    The files are read each time, so that a token can be changed or withdrawn without a restart. A
    file that cannot be used locks out only its own user.
    """
    users: dict[bytes, User] = {}
    with contextlib.suppress(InputError):
        token = read_token(settings.token_file)
        users[token] = User("operator", token, is_operator=True)
    for steward in settings.stewards:
        with contextlib.suppress(InputError):
            token = read_token(steward.token_file)
            earlier = users.get(token, User(steward.name or f"steward of {steward.source}", token))
            if not earlier.is_operator:
                users[token] = User(earlier.name, token, sources=(*earlier.sources, steward.source))
    return list(users.values())


def find_user(settings: AdminSettings, token: str) -> User | None:
    sent = token.strip().encode(errors="replace")
    matches = [user for user in read_users(settings) if hmac.compare_digest(sent, user.token)]
    return matches[0] if matches else None
