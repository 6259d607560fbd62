"""Validating a table of addresses by asking a running LVF."""

import asyncio
from collections.abc import Iterable, Iterator

from ecrf.client.lost_client import LostClient
from ecrf.lost.messages import FindServiceResponse, LostError
from ecrf.model.problems import InputError
from ecrf.quality.batch import Chunk
from ecrf.quality.batch_result import NO_ADDRESS, Result, cause_of, corrected
from ecrf.sources.address_columns import AddressColumns
from lvf.text.elements import STREET, Address, street_text
from lvf.text.keys import key, spoken_key
from lvf.text.lines import parse_without_data
from lvf.text.spelling import standard_form

# The server may be carrying calls.
_AT_ONCE = 8


def _is_respelling(sent: Address, form: Address) -> bool:
    """Whether a suggestion only spells or divides the address as the server's data does."""

    def agrees(element: str, text: str) -> bool:
        names = (form.get(own, "") for own in (("A3", "PCN") if element == "A3" else (element,)))
        return any(key(element, name) == key(element, text) for name in names)

    others = all(agrees(element, text) for element, text in sent.items() if element not in STREET)
    is_divided_alike = all((element in sent) == (element in form) for element in STREET)
    if is_divided_alike:
        return others and all(agrees(e, sent[e]) for e in STREET if e in sent)
    return others and spoken_key(street_text(sent)) == spoken_key(street_text(form))


def _result(sent: Address, response: FindServiceResponse) -> Result:
    report, mapping = response.validation, response.mappings[0]
    if report is None:
        raise LostError("locationValidationUnavailable", "The server does not validate")
    is_unsaid = bool(report.invalid) and sent.keys().isdisjoint(report.invalid)
    status = (
        "valid"
        if not report.invalid
        else "ambiguous"
        if is_unsaid and report.similar[1:]
        else "invalid"
    )
    forms = (
        [report.complete]
        if report.complete
        else report.similar[: 4 if status == "ambiguous" else 1]
    )
    return Result(
        *(status, cause_of(status, report.invalid, sent), " ".join(report.invalid)),
        " or ".join(corrected(form, sent) for form in forms),
        match_type=mapping.match_type or "",
        uri=mapping.uris[0],
        display_name=mapping.display_name,
        warnings="; ".join(warning.message or warning.name for warning in response.warnings),
    )


class RemoteBatch:
    def __init__(self, url: str, columns: AddressColumns, urn: str, as_of: float | None) -> None:
        self._url, self._columns, self._urn, self._as_of = url, columns, urn, as_of
        self._client = LostClient(url, timeout=30)
        self._turns = asyncio.Semaphore(_AT_ONCE)

    async def _ask(self, address: Address) -> FindServiceResponse:
        async with self._turns:
            return await self._client.find_service(
                address, self._urn, validate=True, as_of=self._as_of
            )

    async def _result(self, cells: list[str]) -> Result:
        elements, line = self._columns.read(cells)
        parts = elements | (parse_without_data(line, "A1" in elements) if line else {})
        if not (sent := {element: standard_form(element, text) for element, text in parts.items()}):
            return NO_ADDRESS
        try:
            response = await self._ask(sent)
            similar = response.validation.similar if response.validation else ()
            if len(same := [form for form in similar if _is_respelling(sent, form)]) == 1:
                response = await self._ask(same[0])
            return _result(sent, response)
        except LostError as error:
            if error.name in ("notFound", "locationInvalid", "redirect"):
                return Result("invalid", "the server has no route for it", warnings=error.message)
            raise InputError(f"{self._url}: {error}") from None

    async def _results(self, chunk: Chunk) -> list[Result]:
        return list(await asyncio.gather(*map(self._result, chunk)))

    def validated(self, chunks: Iterable[Chunk]) -> Iterator[tuple[Chunk, list[Result]]]:
        with asyncio.Runner() as runner:
            try:
                yield from ((chunk, runner.run(self._results(chunk))) for chunk in chunks)
            finally:
                runner.run(self._stop())

    async def _stop(self) -> None:
        for task in asyncio.all_tasks() - {asyncio.current_task()}:
            task.cancel()
        await self._client.close()
