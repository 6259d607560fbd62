"""TLS towards clients and peers. Certificates are read again when their files change."""

import asyncio
import logging
import ssl
from pathlib import Path
from typing import Any, NamedTuple

from aiohttp import web

from ecrf.config import TlsSettings
from ecrf.model.problems import InputError
from ecrf.sources.discover import stamp_of

log = logging.getLogger("ecrf")

_POLL_SECONDS = 1


class _Contexts(NamedTuple):
    for_clients: ssl.SSLContext | None
    for_peers: ssl.SSLContext | None


def _configured_files(settings: TlsSettings) -> list[Path]:
    paths = (settings.certificate, settings.key, settings.client_ca, settings.peer_ca)
    return [path for path in paths if path]


def _load_contexts(settings: TlsSettings) -> _Contexts:
    """Read the files that the settings name. Raise InputError if one cannot be used."""
    files = _configured_files(settings)
    if not files:
        return _Contexts(for_clients=None, for_peers=None)
    for path in files:
        if not path.is_file():
            raise InputError(f"tls: {path}: no such file")
    try:
        for_peers = ssl.create_default_context(cafile=settings.peer_ca)
        if settings.certificate is None:
            return _Contexts(for_clients=None, for_peers=for_peers)
        for_clients = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        for context in (for_clients, for_peers):
            context.minimum_version = ssl.TLSVersion.TLSv1_2  # NENA-STA-010.3 section 2.8.1
            # With an empty password, an encrypted key fails instead of prompting on the terminal.
            context.load_cert_chain(settings.certificate, settings.key, password="")
        if settings.client_ca:
            for_clients.load_verify_locations(settings.client_ca)
            for_clients.verify_mode = ssl.CERT_REQUIRED
    except OSError as error:
        raise InputError(f"tls: {', '.join(map(str, files))} cannot be used: {error}") from None
    return _Contexts(for_clients=for_clients, for_peers=for_peers)


def _names_in(certificate: dict[str, Any]) -> list[Any]:
    """Return a certificate's alternative names, or its common names if it has none of those."""
    alternative_names = [name for _kind, name in certificate.get("subjectAltName", ())]
    if alternative_names:
        return alternative_names
    return [
        value
        for attributes in certificate.get("subject", ())
        for attribute, value in attributes
        if attribute == "commonName"
    ]


class Tls:
    """One process's TLS contexts, and its allow list of clients.

    `for_clients` is the context to listen with, or None for plain HTTP. It stays the same object
    when certificates are renewed. `for_peers` is the context for outgoing requests, or None for the
    system's defaults. A renewal replaces it, so read it for each request.
    """

    def __init__(self, settings: TlsSettings) -> None:
        self._settings = settings
        self._allowed_names = {name.lower() for name in settings.allowed_clients}
        self._files = _configured_files(settings)
        self._stamp = stamp_of(self._files)
        self.for_clients, self.for_peers = _load_contexts(settings)
        self._newest_for_clients = self.for_clients
        if self.for_clients:
            # A listener cannot change its context, but this callback runs in every handshake, and
            # can move that connection to another.
            self.for_clients.sni_callback = self._use_newest_context

    def _use_newest_context(self, connection: Any, _server_name: Any, _context: Any) -> None:
        connection.context = self._newest_for_clients

    async def watch_certificates(self) -> None:
        """Read the files again whenever they change. If they are unusable, keep the old ones."""
        if not self._files:
            return
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            stamp = stamp_of(self._files)
            if stamp == self._stamp:
                continue
            self._stamp = stamp
            try:
                contexts = await asyncio.to_thread(_load_contexts, self._settings)
            except InputError as error:
                log.error("The old certificates stay in use: %s", error)
            else:
                self._newest_for_clients = contexts.for_clients
                self.for_peers = contexts.for_peers
                log.info("The certificates were read again")

    def admits(self, request: web.BaseRequest) -> bool:
        """Return whether the client's certificate is on the allow list, or there is no list."""
        if not self._allowed_names:
            return True
        certificate = request.get_extra_info("peercert") or {}
        return any(str(name).lower() in self._allowed_names for name in _names_in(certificate))
