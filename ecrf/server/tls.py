"""TLS towards clients and peers. Certificates are read again when their files change."""

import asyncio
import logging
import ssl
from typing import Any

from aiohttp import web

from ecrf.config import TlsSettings
from ecrf.model.problems import InputError
from ecrf.sources.discover import stamp_of

log = logging.getLogger("ecrf")

_POLL_SECONDS = 1


class Tls:
    def __init__(self, settings: TlsSettings) -> None:
        self._settings = settings
        self._allowed = {name.lower() for name in settings.allowed_clients}
        self._files = [
            p
            for p in (settings.certificate, settings.key, settings.client_ca, settings.peer_ca)
            if p
        ]
        self._stamp = stamp_of(self._files)
        self._current, self.for_peers = self._contexts()
        # The listener keeps this one, which hands each new connection to the current one.
        self.for_clients = self._current
        if self.for_clients:
            self.for_clients.sni_callback = self._choose

    def _choose(self, connection: Any, _name: Any, _context: Any) -> None:
        connection.context = self._current

    def _contexts(self) -> tuple[ssl.SSLContext | None, ssl.SSLContext | None]:
        settings = self._settings
        if not self._files:
            return None, None
        for path in (path for path in self._files if not path.is_file()):
            raise InputError(f"tls: {path}: no such file")
        try:
            for_peers = ssl.create_default_context(cafile=settings.peer_ca)
            if settings.certificate is None:
                return None, for_peers
            for_clients = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            for context in (for_clients, for_peers):
                context.minimum_version = ssl.TLSVersion.TLSv1_2
                context.load_cert_chain(settings.certificate, settings.key, password="")
            if settings.client_ca:
                for_clients.load_verify_locations(settings.client_ca)
                for_clients.verify_mode = ssl.CERT_REQUIRED
        except OSError as error:
            raise InputError(
                f"tls: {', '.join(map(str, self._files))} cannot be used: {error}"
            ) from None
        return for_clients, for_peers

    async def watch(self) -> None:
        while self._files:
            await asyncio.sleep(_POLL_SECONDS)
            if (stamp := stamp_of(self._files)) != self._stamp:
                self._stamp = stamp
                try:
                    self._current, self.for_peers = await asyncio.to_thread(self._contexts)
                    log.info("The certificates were read again")
                except InputError as error:
                    log.error("The old certificates stay in use: %s", error)

    def admits(self, request: web.BaseRequest) -> bool:
        """Whether the client's certificate has a name on the allow list, if there is one."""
        if not self._allowed:
            return True
        certificate = request.get_extra_info("peercert") or {}
        names = [name for _, name in certificate.get("subjectAltName", ())]
        common = [
            name
            for part in certificate.get("subject", ())
            for key, name in part
            if key == "commonName"
        ]
        return any(str(name).lower() in self._allowed for name in names or common)
