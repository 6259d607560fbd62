"""The verdict on a typed address from an LVF that knows only standard LoST.

LoST validation is strict, but `ecrf validate` standardizes its input first (rule 5 of
docs/validation.md). With no data to standardize against, a row may need several requests. Each
sends the same words in other elements, or a respelling that the server itself suggested.
"""

import re
from collections.abc import Awaitable, Callable, Iterator

from ecrf.lost.messages import (
    STANDARD_NOTICES,
    Civic,
    Errors,
    FindServiceResponse,
    LocationValidation,
    LostError,
    Redirect,
    Response,
    TypedAddress,
    Verdict,
)
from ecrf.lost.write_location import writable
from ecrf.responder.causes import (
    OUTSIDE_COVERAGE,
    describe_invalid_elements,
    describe_outside_coverage,
)
from ecrf.responder.verdicts import form_to_offer
from lvf.text import vocabulary
from lvf.text.elements import COMMUNITY, JURISDICTION, STREET, street_text
from lvf.text.keys import fold, key, spoken_key
from lvf.text.lines import parse_without_data
from lvf.text.numbers import number_readings
from lvf.text.spelling import standard_form
from lvf.text.streets import split_street, street_divisions
from lvf.validation.corrections import MAX_CHOICES, clear_first, is_same_house

# The server may be carrying calls, so one row gets no more requests than this.
MAX_REQUESTS_PER_ROW = 6
# Few LVFs have these, and none of them says which house is meant.
_NOT_SENT = ("PCE", "NAM", "POBOX")
# These errors are about one address. Any other means that the server cannot do the job.
_ADDRESS_ERRORS = ("notFound", "locationInvalid")
# An error cannot carry a validation, so our own server puts the invalid elements in its message.
_INVALID_IN_MESSAGE = re.compile(r"; invalid: ([\w ]+)")


def likeliest_elements(typed: TypedAddress) -> Civic:
    """Return the elements to send first, with the number and the street divided."""
    elements = dict(typed.elements)
    if typed.line:
        elements |= parse_without_data(typed.line, "A1" in elements)
    elif elements.keys() & STREET == {"RD"}:
        elements |= split_street(elements["RD"])
    numbers = number_readings(elements.get("HNO", ""))
    if len(numbers) == 1:
        prefix, number, suffix = numbers[0]
        parts = {"HNP": prefix, "HNS": suffix.lstrip("- ")}
        if not any(text and element in elements for element, text in parts.items()):
            elements |= {element: text for element, text in parts.items() if text}
            elements["HNO"] = str(number)
    return _in_standard_form(_without(elements, *_NOT_SENT))


def _in_standard_form(address: Civic) -> Civic:
    return writable({element: standard_form(element, text) for element, text in address.items()})


def _without(address: Civic, *unwanted: str) -> dict[str, str]:
    return {element: text for element, text in address.items() if element not in unwanted}


def is_bare_not_found(response: Response) -> bool:
    """Whether a response is notFound, with no word of which elements are invalid."""
    is_not_found = isinstance(response, Errors) and response.errors[0].name == "notFound"
    return is_not_found and not _validation_in(response)


def _validation_in(response: Response) -> LocationValidation | None:
    if isinstance(response, FindServiceResponse):
        return response.validation
    message = response.errors[0].message if isinstance(response, Errors) else ""
    found = _INVALID_IN_MESSAGE.search(message)
    return LocationValidation(invalid=tuple(found[1].split())) if found else None


async def plain_verdict(
    typed: TypedAddress,
    address: Civic,
    response: Response,
    ask: Callable[[Civic], Awaitable[Response]],
) -> Verdict:
    """Return the verdict, given the response to `address`, which is `likeliest_elements(typed)`.

    Raise LostError if the server cannot validate.
    """
    verdict = _verdict_of(address, response)
    if verdict.status != "invalid" or isinstance(response, Redirect):
        return verdict
    tried = [address]
    to_try = [*_next_forms(address, response), *_with_town_from_line(typed, address)]
    while to_try and len(tried) < MAX_REQUESTS_PER_ROW:
        form = to_try.pop(0)
        if form in tried:
            continue
        tried.append(form)
        response = await ask(form)
        other = _verdict_of(form, response)
        if other.status != "invalid" and _confirms_town(address, form, response):
            return other
        # A form that has fewer faults, or the first to have a route, is nearer to what was meant.
        has_fewer_faults = 0 < len(other.invalid) < len(verdict.invalid)
        if other.status == "invalid" and (has_fewer_faults or (other.uri and not verdict.uri)):
            verdict = other
            to_try[:0] = _next_forms(form, response)
    return verdict


def _next_forms(address: Civic, response: Response) -> Iterator[Civic]:
    """Yield the other forms of an address that could cure the faults that the server found."""
    validation = _validation_in(response)
    if validation:
        respellings = [other for other in validation.similar if _is_respelling(address, other)]
        if len(respellings) == 1:
            yield respellings[0]
    # A bare notFound does not say which part is wrong.
    invalid = set(validation.invalid) if validation else {"A3", "RD"}
    if "A3" in invalid and "A3" in address and "PCN" not in address:
        # People give their postal city as their town.
        yield {**_without(address, "A3"), "PCN": address["A3"]}
        if "PC" in address:
            yield _without(address, "A3")
    if "RD" in address and not invalid.isdisjoint(STREET):
        rest = _without(address, *STREET)
        for division in street_divisions({"RD": street_text(address)}):
            yield _in_standard_form(rest | division)


def _with_town_from_line(typed: TypedAddress, address: Civic) -> Iterator[Civic]:
    """In a line with no commas, take what follows a street type or a direction as the town."""
    if not typed.line or not address.keys().isdisjoint(COMMUNITY):
        return
    words = street_text(address).split()
    for end in range(2, len(words)):
        last = fold(words[end - 1])
        if last in vocabulary.STREET_TYPES or last in vocabulary.DIRECTIONS:
            street = split_street(" ".join(words[:end]))
            town = " ".join(words[end:])
            yield _in_standard_form(_without(address, *STREET) | street | {"A3": town})


def _confirms_town(sent: Civic, form: Civic, response: Response) -> bool:
    """A town that was moved or left out may be a wrong one, unless something else confirms it."""
    validation = _validation_in(response)
    if "A3" not in sent or key("A3", form.get("A3", "")) == key("A3", sent["A3"]):
        return True
    return validation is not None and not {"PCN", "PC"}.isdisjoint(validation.valid)


def _is_respelling(sent: Civic, suggestion: Civic) -> bool:
    """Whether a suggestion differs only in spelling, or in how its street splits into elements."""

    def agrees(element: str) -> bool:
        counterparts = COMMUNITY if element == "A3" else (element,)
        sent_key = key(element, sent[element])
        return any(key(element, suggestion.get(other, "")) == sent_key for other in counterparts)

    if not all(agrees(element) for element in sent if element not in (*STREET, "country")):
        return False
    if not is_same_house(sent, suggestion):
        return False
    if all((element in sent) == (element in suggestion) for element in STREET):
        return all(agrees(element) for element in STREET if element in sent)
    return spoken_key(street_text(sent)) == spoken_key(street_text(suggestion))


def _verdict_of(sent: Civic, response: Response) -> Verdict:
    match response:
        case Redirect(target=target):
            return Verdict("invalid", cause=OUTSIDE_COVERAGE, warnings=f"Ask {target}")
        case Errors():
            return _verdict_of_error(sent, response)
        case FindServiceResponse(validation=LocationValidation() as validation):
            return _verdict_of_validation(sent, validation, response)
        case FindServiceResponse():
            raise LostError("locationValidationUnavailable", "The server does not validate")
    raise LostError("serverError", "The server's answer is for another kind of request")


def _verdict_of_error(sent: Civic, response: Errors) -> Verdict:
    error = next(error for error in response.errors if error.name in STANDARD_NOTICES)
    if error.name not in _ADDRESS_ERRORS:
        raise LostError(error.name, error.message)
    if validation := _validation_in(response):
        cause = _describe_cause("invalid", validation.invalid, sent)
        return Verdict("invalid", cause, validation.invalid, warnings=error.message)
    if error.name == "locationInvalid":
        return Verdict("invalid", "the server cannot read the address", warnings=error.message)
    return Verdict("invalid", "the server has no route for it", warnings=error.message)


def _describe_cause(status: str, invalid: tuple[str, ...], sent: Civic) -> str:
    if invalid and invalid[0] in JURISDICTION and invalid[0] in sent:
        return describe_outside_coverage(invalid[0])
    return describe_invalid_elements(status, invalid, sent)


def _verdict_of_validation(
    sent: Civic, validation: LocationValidation, response: FindServiceResponse
) -> Verdict:
    corrections: list[Civic]
    # LoST cannot say "ambiguous". We infer it when nothing sent is wrong and several fit.
    is_only_incomplete = sent.keys().isdisjoint(validation.invalid)
    if not validation.invalid:
        status, corrections = "valid", [validation.complete or sent]
    elif is_only_incomplete and len(validation.similar) > 1:
        status = "ambiguous"
        fitting = [other for other in validation.similar if other.get("HNO") == sent.get("HNO")]
        corrections = fitting[:MAX_CHOICES]
    else:
        status, corrections = "invalid", _correction(sent, validation)
    mapping = response.mappings[0]
    return Verdict(
        status=status,
        cause=_describe_cause(status, validation.invalid, sent),
        invalid=validation.invalid,
        corrections=tuple(form_to_offer(address, sent) for address in corrections),
        match_type=mapping.match_type or "",
        uri=mapping.uris[0],
        display_name=mapping.display_name,
        warnings="; ".join(warning.message or warning.name for warning in response.warnings),
    )


def _correction(sent: Civic, validation: LocationValidation) -> list[Civic]:
    """Return the one suggestion that is the same house, or none.

    It may change the street, or the town and ZIP code, only if the server found fault with them.
    """
    if "HNO" in validation.invalid:
        return []

    def keeps(other: Civic, elements: tuple[str, ...]) -> bool:
        if not set(elements).isdisjoint(validation.invalid):
            return True
        theirs = {key(element, other.get(element, "")) for element in elements}
        return all(key(element, sent[element]) in theirs for element in elements if element in sent)

    same_house = (
        other
        for other in validation.similar
        if is_same_house(sent, other) and keeps(other, STREET) and keeps(other, COMMUNITY)
    )
    corrected = clear_first(sent, same_house)
    return [corrected] if corrected else []
