"""Validating rows by asking a running LVF, which may be another vendor's.

LoST validation is strict about spelling, but `ecrf validate` standardizes its input first
(rule 5 of docs/routing.md). With no data to standardize against, a row may need two requests: if
the server suggests exactly one address that is only a respelling of the row, that one is sent too.
"""

import asyncio
from collections.abc import Sequence
from typing import Self

from ecrf.batch.chunks import RowAddress
from ecrf.batch.result import (
    NO_ADDRESS,
    Result,
    count_suggestions_to_show,
    describe_cause,
    format_correction,
)
from ecrf.client.lost_client import LostClient
from ecrf.lost.messages import FindServiceResponse, LocationValidation, LostError
from ecrf.model.problems import InputError
from lvf.text.elements import STREET, Address, street_text
from lvf.text.keys import key, spoken_key
from lvf.text.lines import parse_without_data
from lvf.text.spelling import standard_form

# The limit is low because the server may be carrying calls.
MAX_CONCURRENT_REQUESTS = 8
_TIMEOUT_SECONDS = 30
# These errors are about one address. Any other means that the server cannot do the job.
_ADDRESS_ERRORS = ("notFound", "locationInvalid", "redirect")


class RemoteValidator:
    """Validates rows through the LoST server at `url`, for the service `urn`."""

    def __init__(self, url: str, urn: str, as_of: float | None) -> None:
        self._url = url
        self._urn = urn
        self._as_of = as_of
        self._client = LostClient(url, timeout=_TIMEOUT_SECONDS)
        self._request_slots = asyncio.Semaphore(MAX_CONCURRENT_REQUESTS)
        self._runner = asyncio.Runner()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._runner:
            self._runner.run(self._close())

    def results(self, addresses: Sequence[RowAddress]) -> list[Result]:
        """Return one result for each row, in order. Raise InputError if the server fails."""
        return self._runner.run(self._validate_rows(addresses))

    async def _validate_rows(self, addresses: Sequence[RowAddress]) -> list[Result]:
        return list(await asyncio.gather(*map(self._validate_row, addresses)))

    async def _validate_row(self, row: RowAddress) -> Result:
        sent = self._read_address(row)
        if not sent:
            return NO_ADDRESS
        try:
            response = await self._ask(sent)
            suggestions = response.validation.similar if response.validation else ()
            respellings = [address for address in suggestions if _is_respelling(sent, address)]
            if len(respellings) == 1:
                response = await self._ask(respellings[0])
            return _build_result(sent, response)
        except LostError as error:
            if error.name not in _ADDRESS_ERRORS:
                raise InputError(f"{self._url}: {error}") from None
            return Result(
                status="invalid", cause="the server has no route for it", warnings=error.message
            )

    def _read_address(self, row: RowAddress) -> Address:
        """Return the row's elements, with its line parsed and everything in its standard form."""
        elements, line = row
        if line:
            has_state = "A1" in elements
            elements = elements | parse_without_data(line, has_state)
        return {element: standard_form(element, text) for element, text in elements.items()}

    async def _ask(self, address: Address) -> FindServiceResponse:
        async with self._request_slots:
            return await self._client.find_service(
                address, self._urn, validate=True, as_of=self._as_of
            )

    async def _close(self) -> None:
        """Cancel the requests that an error left unfinished, and close the connections."""
        for task in asyncio.all_tasks() - {asyncio.current_task()}:
            task.cancel()
        await self._client.close()


def _is_respelling(sent: Address, suggestion: Address) -> bool:
    """Whether a suggestion differs only in spelling, or in how its street splits into elements."""

    def agrees(element: str) -> bool:
        # People give their postal city as their town.
        counterparts = ("A3", "PCN") if element == "A3" else (element,)
        sent_key = key(element, sent[element])
        return any(key(element, suggestion.get(other, "")) == sent_key for other in counterparts)

    if not all(agrees(element) for element in sent if element not in STREET):
        return False
    if all((element in sent) == (element in suggestion) for element in STREET):
        return all(agrees(element) for element in STREET if element in sent)
    return spoken_key(street_text(sent)) == spoken_key(street_text(suggestion))


def _infer_status(sent: Address, validation: LocationValidation) -> str:
    """LoST cannot say "ambiguous". We infer it when nothing sent is wrong and several fit."""
    if not validation.invalid:
        return "valid"
    is_only_incomplete = sent.keys().isdisjoint(validation.invalid)
    if is_only_incomplete and len(validation.similar) > 1:
        return "ambiguous"
    return "invalid"


def _build_result(sent: Address, response: FindServiceResponse) -> Result:
    validation, mapping = response.validation, response.mappings[0]
    if validation is None:
        raise LostError("locationValidationUnavailable", "The server does not validate")
    status = _infer_status(sent, validation)
    if validation.complete:
        corrections = [validation.complete]
    else:
        corrections = list(validation.similar[: count_suggestions_to_show(status)])
    return Result(
        status=status,
        cause=describe_cause(status, validation.invalid, sent),
        invalid_elements=" ".join(validation.invalid),
        corrected_address=" or ".join(format_correction(address, sent) for address in corrections),
        match_type=mapping.match_type or "",
        uri=mapping.uris[0],
        display_name=mapping.display_name,
        warnings="; ".join(warning.message or warning.name for warning in response.warnings),
    )
