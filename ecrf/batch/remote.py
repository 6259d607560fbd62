"""Validating rows by asking a running LVF.

Each request has the row twice: as it was typed, in our extension of LoST, and as a civic address.
Our own server answers the first with the verdict that local data would give. Any other LVF ignores
it, and `plain_lost` makes what it can of the answer to the second.
"""

import asyncio
import time
from collections.abc import Callable, Sequence
from typing import Self

from ecrf.batch.chunks import RowAddress
from ecrf.batch.plain_lost import is_bare_not_found, likeliest_elements, plain_verdict
from ecrf.batch.result import NO_ADDRESS, Result, result_of
from ecrf.client.lost_client import LostClient
from ecrf.client.pacing import PacedClient, RequestFailed
from ecrf.lost.messages import (
    Civic,
    Errors,
    FindService,
    FindServiceResponse,
    LostError,
    Redirect,
    Response,
    TypedAddress,
    Verdict,
)
from ecrf.model.problems import InputError

_TIMEOUT_SECONDS = 30
# A date means the start of its day, so today's date may lie this far back.
_DAY_SECONDS = 86_400
# The waits before an unexplained notFound is asked again. See `_confirm`.
_RECHECK_SECONDS = (0.5, 1, 2)

NOT_CHECKED = "the server could not check the address"


def _verdict_in(response: Response | None) -> Verdict | None:
    if isinstance(response, FindServiceResponse | Errors | Redirect):
        return response.verdict
    return None


class RemoteValidator:
    """Validates rows through the LoST server at `url`, for the service `urn`.

    `warn` is called once with each warning that is about the run, and not about one row.
    """

    def __init__(
        self, url: str, urn: str, as_of: float | None, warn: Callable[[str], None]
    ) -> None:
        self._url = url
        self._urn = urn
        self._as_of = as_of
        self._warn = warn
        self._warnings: set[str] = set()
        self._client = LostClient(url, timeout=_TIMEOUT_SECONDS)
        self._paced = PacedClient(self._client)
        self._runner = asyncio.Runner()
        if as_of and as_of < time.time() - _DAY_SECONDS:
            warn("A LoST server cannot answer for the past, so the verdicts are today's")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._runner:
            self._runner.run(self._close())

    def results(self, addresses: Sequence[RowAddress]) -> list[Result]:
        """Return one result for each row, in order. Raise InputError if the server fails."""
        try:
            return self._runner.run(self._validate_rows(addresses))
        except LostError as error:
            raise InputError(f"{self._url}: {error}") from None

    async def _validate_rows(self, addresses: Sequence[RowAddress]) -> list[Result]:
        return list(await asyncio.gather(*map(self._validate_row, addresses)))

    async def _validate_row(self, row: RowAddress) -> Result:
        if not row.elements and not row.line:
            return NO_ADDRESS
        try:
            return result_of(await self._get_verdict(TypedAddress(row.elements, row.line)))
        except RequestFailed as failure:
            # The server answers other rows, so ending the run would lose those for this one's sake.
            self._warn_once(f"{self._url} kept failing for some rows; see their warnings")
            verdict = _verdict_in(failure.response) or Verdict("invalid", cause=NOT_CHECKED)
            return result_of(verdict._replace(warnings=str(failure)))

    async def _get_verdict(self, typed: TypedAddress) -> Verdict:
        address = likeliest_elements(typed)
        response = await self._ask(address, typed)
        if verdict := _verdict_in(response):
            return verdict
        response = await self._confirm(address, response)
        verdict = await plain_verdict(typed, address, response, self._ask_plainly)
        self._warn_once(
            f"{self._url} validates only addresses that are already divided into elements,"
            " so verdicts may differ from those that its data would give locally"
        )
        return verdict

    async def _ask(self, address: Civic, typed: TypedAddress | None = None) -> Response:
        request = FindService(
            place=address,
            service=self._urn,
            location_id="1",
            validate=True,
            recursive=True,
            as_of=self._as_of,
            wants_complete=True,
            wants_similar=True,
            typed=typed,
        )
        return await self._paced.ask(request)

    async def _ask_plainly(self, address: Civic) -> Response:
        return await self._confirm(address, await self._ask(address))

    async def _confirm(self, address: Civic, response: Response) -> Response:
        """Ask again if the response may hide a refusal.

        When release 0.1 of our server is too busy to validate an address that has no route, it
        answers notFound, and only leaves the invalid elements out of the message.
        """
        for seconds in _RECHECK_SECONDS:
            if not self._paced.has_refused_validation or not is_bare_not_found(response):
                break
            await asyncio.sleep(seconds)
            response = await self._ask(address)
        return response

    def _warn_once(self, message: str) -> None:
        if message not in self._warnings:
            self._warnings.add(message)
            self._warn(message)

    async def _close(self) -> None:
        """Cancel the requests that an error left unfinished, and close the connections."""
        unfinished = asyncio.all_tasks() - {asyncio.current_task()}
        for task in unfinished:
            task.cancel()
        await asyncio.gather(*unfinished, return_exceptions=True)
        await self._client.close()
