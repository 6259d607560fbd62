"""The six invariants of docs/routing.md, on counties that are built to collide.

ECRF_COUNTIES sets how many counties are generated. Each is compiled once for all the properties.
"""

import os
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import combinations
from random import Random

import pytest

from ecrf.batch.chunks import RowAddress
from ecrf.batch.local import LocalValidator
from ecrf.conversion.geocode import geocode
from ecrf.conversion.matching import NoAddress
from ecrf.lost.messages import FindService, FindServiceResponse
from ecrf.lost.write_messages import ResponseWriter
from ecrf.quality.diff.changes import Diff
from ecrf.responder.explain import explain
from ecrf.responder.templates import ResponseTemplates
from tests.support import reference_matcher as reference
from tests.support.data.colliding_counties import NOW, OTHER_VALUES, YEAR, compiled, generate_case
from tests.support.lost import SOS
from tests.support.reference_matcher import CONFLICT, PLACE, STREET, ReferenceMatcher

COUNTIES = int(os.environ.get("ECRF_COUNTIES", "200"))
PARTS = 4  # The counties are divided into parts that can run side by side.
# The first is in Alder County, on a street of its own. The second is on a Main Avenue, in a county
# of its own. Neither has the address of a generated record.
UNRELATED = (
    {"id": "far-1", "A2": "Alder", "RD": "Quarry", "STS": "Street", "HNO": 1, "x": 1500, "y": 900},
    {"id": "far-2", "A2": "Dogwood", "A3": "Elkton", "PCN": "Elkton", "PC": "75000", "HNO": 77}
    | {"RD": "Main", "STS": "Avenue", "PRD": "South", "x": 500, "y": 900},
)


@dataclass
class Result:
    """What a LoST client learns, and the ids of the records behind it."""

    agency: str | None
    warnings: tuple
    records: list
    status: str
    invalid: tuple
    suggestions: list
    boundary: dict | None


def ask(responder, sent, now=NOW, **options):
    options = {"validate": True, "wants_similar": True, "boundary_by_value": True} | options
    outcome = responder.find_service(FindService(sent, SOS, **options), now)
    response, match = outcome.response, outcome.answer.match
    mapping = response.mappings[0] if isinstance(response, FindServiceResponse) else None
    validation = responder.validator.book.validate_search(match)
    return Result(
        agency=mapping and mapping.display_name,
        warnings=response.warnings if mapping else (),
        records=sorted(record.id for record in match.records),
        status=validation.status,
        invalid=validation.invalid,
        suggestions=list(outcome.validation.similar) if outcome.validation else [],
        boundary=mapping.boundary[0] if mapping and mapping.boundary else None,
    )


def as_line(sent):
    """Write the address on one line. Its unit and building go before or after the street."""
    rng = Random(repr(sent))
    parts = [" ".join(sent[e] for e in ("HNO", "HNS", *STREET) if e in sent)]
    subaddresses = [f"Bldg {sent['BLD']}"] if "BLD" in sent else []
    if unit := sent.get("UNIT"):
        subaddresses.append(unit if " " in unit else f"#{unit}")
    for subaddress in subaddresses:
        parts.insert(rng.randint(0, len(parts)), subaddress)
    street = rng.choice((" ", ", ")).join(parts)
    county = sent.get("A2") and f"{sent['A2']} County"
    return ", ".join(filter(None, (street, sent.get("A3"), county, sent.get("PC"))))


def the_reference_selects_the_same_records(oracle, sent, result):
    selected = oracle.select(sent)
    assert result.records == sorted(candidate.record["id"] for candidate in selected)
    agencies = {oracle.agency(sent, candidate) for candidate in selected}
    if selected and result.agency:
        assert agencies == {result.agency}
    elif selected and all(oracle.is_faultless(sent, candidate) for candidate in selected):
        fits_other_roads = any(oracle.other_roads_that_fit(sent, each) for each in selected)
        is_unclear = len(agencies) > 1 or fits_other_roads
        assert is_unclear or agencies == {None}, "it means one place, but has no route"


def every_interface_gives_one_answer(responder, sent, result):
    book = responder.validator.book
    plain = ask(responder, sent, validate=False, wants_similar=False, boundary_by_value=False)
    assert (plain.agency, plain.warnings) == (result.agency, result.warnings)

    writer, request = ResponseWriter(responder.name), FindService(sent, SOS, validate=True)
    resolution = responder.resolver.resolve(request, NOW)
    if templated := ResponseTemplates(responder, writer).render(resolution):
        assert templated == writer.write(responder.respond(request, NOW))

    (row,) = LocalValidator(responder, "sos", NOW).results([RowAddress(dict(sent), "")])
    assert (row.display_name or None) == result.agency
    assert row.status == "valid" or result.status != "valid"

    if "PCN" not in sent:
        match = book.search_typed({}, as_line(sent), NOW)
        explained = explain(responder, FindService(sent, SOS), NOW, match)
        assert sorted(record.id for record in match.records) == result.records, as_line(sent)
        assert (explained["display_name"], explained["status"]) == (result.agency, row.status)

    try:
        point = geocode(book, sent, NOW)
    except NoAddress:
        assert result.status != "valid"
    else:
        assert ask_point(responder, point) == result.agency


def ask_point(responder, point):
    response = responder.respond(FindService(point, SOS), NOW)
    return response.mappings[0].display_name if isinstance(response, FindServiceResponse) else None


def agrees_with_everything(oracle, sent, candidate):
    record = candidate.record
    return (
        candidate.is_complete
        and candidate.suffix > reference.OTHER_SUFFIX
        and CONFLICT not in candidate.grades.values()
        and not oracle.is_unconfirmed(sent, candidate)
        and all(
            reference.unit_fit(sent[e], record[e])
            for e in ("UNIT", "BLD")
            if e in sent and e in record
        )
    )


def no_warning_means_certain(oracle, sent, result):
    if not result.agency or result.warnings:
        return
    agreeing = [c for c in oracle.candidates(sent) if agrees_with_everything(oracle, sent, c)]
    selected = [candidate for candidate in agreeing if candidate.record["id"] in result.records]
    assert len(selected) == len(result.records) > 0
    # A range is no rival if it is a point's own, even where that point has another unit.
    points = [
        candidate
        for candidate in oracle.candidates(sent)
        if reference.is_point(candidate.record) and oracle.is_faultless(sent, candidate)
    ]
    for other in (c for c in agreeing if oracle.agency(sent, c) != result.agency):
        is_own_range = not reference.is_point(other.record) and any(
            reference.is_point(own.record) and reference.surely_one_place(own.place, other.place)
            for own in (*selected, *points)
        )
        if is_own_range:
            continue
        for own in selected:
            scores = (oracle.spelling_scores(sent, each) for each in (own, other))
            is_spelled_worse = any(a > b for a, b in zip(*scores, strict=True))
            scores = (oracle.subaddress_scores(sent, each, agreeing) for each in (own, other))
            is_one_site = not reference.places_conflict(own.place, other.place)
            lacks_the_unit = is_one_site and len(set(scores)) > 1
            assert is_spelled_worse or lacks_the_unit, (sent, other.record)


def a_loose_road_name_fits_one_road(responder, oracle, sent):
    """A bare Highway 9 is not valid, even once standardized, if two roads of its place fit."""
    if not responder.validator.book.standardize(sent, at=NOW):
        return
    for candidate in oracle.select(sent):
        # An alias of the candidate's road is another name for it, and not another road.
        own_roads = [
            each for each in oracle.records if reference.same_street(each, candidate.record)
        ]
        own_names = [alias for each in own_roads for alias in each.get("aliases", ())]
        for other in oracle.other_roads_that_fit(sent, candidate):
            is_beside = reference.surely_one_place(candidate.place, other)
            is_beside = is_beside and oracle.is_in_scope(sent, other)
            is_own_name = any(reference.same_street(other, name) for name in own_names)
            assert not is_beside or is_own_name or "aliases" in other, other


def a_plain_address_has_no_warning(oracle, sent, result):
    """Without this check, a matcher that always warned would pass."""
    candidates = oracle.candidates(sent)
    if len(candidates) == 1 and result.agency:
        (only,) = candidates
        x, _ = reference.position(only.record, int(sent["HNO"]))
        is_clear = reference.is_point(only.record) or abs(x - reference.BORDER) > 55
        *towns, spelling, _ = oracle.spelling_scores(sent, only)
        is_confirmed = oracle.confirms_a_locality(sent, only.place)
        is_as_written = (
            spelling == reference.AS_WRITTEN and reference.TOWN_BY_OTHER_NAME not in towns
        )
        if (
            is_clear
            and is_confirmed
            and is_as_written
            and agrees_with_everything(oracle, sent, only)
        ):
            assert not result.warnings


def valid_means_unique_and_routable(oracle, sent, result):
    if result.status != "valid":
        assert result.invalid
        return
    assert result.agency
    selected = oracle.select(sent)
    assert selected
    for one, other in combinations(selected, 2):
        assert not reference.places_conflict(one.place, other.place)
        assert reference.same_street(one.record, other.record)
        if "UNIT" in sent and "UNIT" in one.record and "UNIT" in other.record:
            assert reference.unit_fit(one.record["UNIT"], other.record["UNIT"])
    for candidate in selected:
        assert CONFLICT not in candidate.grades.values()
        assert candidate.spelling != reference.ALIAS


def nearness_never_overrules_attributes(oracle, sent, result):
    """If a record confirms the town that was sent, none that contradicts it is used."""
    by_id = {record["id"]: record for record in oracle.records}
    if any(oracle.is_faultless(sent, candidate) for candidate in oracle.candidates(sent)):
        for record in map(by_id.get, result.records):
            for element in (e for e in PLACE if e in sent and e in record):
                assert oracle.grade(element, sent[element], record) != CONFLICT or (
                    element in ("A3", "PCN") and not {"A3", "PCN"} <= record.keys()
                )


def the_boundary_holds(responder, oracle, result, rng):
    """Any record's address that lies in the boundary gets the same answer."""
    if result.boundary is None:
        return
    inside = {element: text for element, text in result.boundary.items() if text}
    for record in oracle.records:
        own = {e: record[e] for e in (*PLACE, "UNIT", "BLD", "HNS") if e in record} | inside
        if any(c.record is record and oracle.is_faultless(own, c) for c in oracle.candidates(own)):
            assert ask(responder, own, validate=False).agency == result.agency, own
    unit = {"UNIT": rng.choice(OTHER_VALUES["UNIT"])}
    assert ask(responder, unit | inside, validate=False).agency == result.agency


def check_county(seed):
    """Check every invariant on one county, and count its answers by kind."""
    case, seen = generate_case(seed), Counter()
    oracle, responder = ReferenceMatcher(case.records, NOW), compiled(case.records)
    results = [ask(responder, sent) for sent in case.queries]
    for sent, result in zip(case.queries, results, strict=True):
        if not result.agency:
            seen["no route"] += 1
        else:
            seen["warned" if result.warnings else "clean"] += 1
        with noted_on_failure(f"sent: {sent}"):
            the_reference_selects_the_same_records(oracle, sent, result)
            every_interface_gives_one_answer(responder, sent, result)
            no_warning_means_certain(oracle, sent, result)
            a_loose_road_name_fits_one_road(responder, oracle, sent)
            a_plain_address_has_no_warning(oracle, sent, result)
            valid_means_unique_and_routable(oracle, sent, result)
            nearness_never_overrules_attributes(oracle, sent, result)
            the_boundary_holds(responder, oracle, result, case.rng)
            if result.agency and not result.records and result.suggestions:
                suggested = ask(responder, result.suggestions[0])
                assert suggested.agency == result.agency, "the first suggestion routes elsewhere"
    packaging_changes_nothing(case, results)
    an_answer_holds_until_it_expires(responder, case.queries)
    bulk_work_gives_the_same_answers(case, responder)
    return seen


@contextmanager
def noted_on_failure(note):
    try:
        yield
    except Exception as error:
        error.add_note(note)
        raise


@pytest.mark.parametrize("part", range(PARTS))
def test_invariants(part, figure):
    seeds, seen = range(part, COUNTIES, PARTS), Counter()
    for seed in seeds:
        with noted_on_failure(f"county {seed}, with {generate_case(seed)}"):
            seen += check_county(seed)
    assert min(seen["no route"], seen["warned"], seen["clean"]) > len(seeds)
    figure(f"Answers in part {part} of {COUNTIES} generated counties", dict(seen))


@pytest.mark.parametrize("seed", [318, 482, 667, 832, 959, 1846])
def test_invariants_in_counties_with_rare_collisions(seed):
    assert check_county(seed)


def packaging_changes_nothing(case, results):
    """Dividing, shuffling or enlarging the data changes no answer, and nor do the caches.

    The queries come in the opposite order this time, so each finds other things in the caches.
    """
    divided = compiled(case.records, case.rng)
    for sent, result in reversed(list(zip(case.queries, results, strict=True))):
        again = ask(divided, sent)
        assert again == result, (sent, again, result)
    has_alder = any(record.get("A2") == "Alder" for record in case.records)
    unrelated = UNRELATED if has_alder else UNRELATED[1:]
    enlarged = compiled([*case.records, *unrelated], case.rng)
    for sent, result in zip(case.queries, results, strict=True):
        if result.agency and not result.warnings:
            again = ask(enlarged, sent)
            assert (again.agency, again.warnings, again.status) == (
                result.agency,
                (),
                result.status,
            ), sent


def an_answer_holds_until_it_expires(responder, queries):
    just_before = NOW + YEAR - 60
    for sent in queries:
        response = responder.respond(FindService(sent, SOS), just_before)
        if isinstance(response, FindServiceResponse):
            first = response.mappings[0]
            assert (
                ask(responder, sent, first.expires - 0.5, validate=False).agency
                == first.display_name
            )


def bulk_work_gives_the_same_answers(case, responder):
    """When a record is added, the diff lists just those points whose calls then go elsewhere."""
    *kept, added = case.records
    before = compiled(kept, case.rng)
    expected = set()
    for record in ReferenceMatcher(kept, NOW).records:
        if reference.is_point(record):
            own = {
                e: str(record[e])
                for e in (*PLACE, *STREET, "HNO", "HNS", "UNIT", "BLD")
                if e in record
            }
            if len({ask(each, own, validate=False).agency for each in (before, responder)}) > 1:
                expected.add(record["id"])
    changes = Diff(before.router, responder.router, NOW).points
    assert {changes.old.record(row).id for row in changes.rerouted_rows} == expected, added


def test_suggestions_on_a_road_with_two_spellings_do_not_depend_on_packaging():
    road = {"STP": "State Highway", "RD": "9"}
    town = {"A3": "Ashby", "PCN": "Ashby", "PC": "74601"}
    records = [
        {"id": "range", "A2": "Alder", "PCN": "Ashby", "PC": "74601", "first": 5, "last": 1}
        | {"west": 820, "east": 1340, "y": 200, **road},
        {"id": "point", "RD": "OK-9", "A2": "Alder", "HNO": 3, "x": 900, "y": 230, **town},
        {"id": "no-county", "HNO": 3, "x": 260, "y": 330, **road, **town},
    ]
    sent = {"A2": "Alder", "A3": "Ashby", "PC": "74601", "HNO": "3", "STP": "US Highway", "RD": "9"}
    expected = ask(compiled(records), sent)
    for shuffle in range(8):
        assert ask(compiled(records, Random(shuffle)), sent) == expected
