"""Drafting a layer of polygons: service boundaries, emergency service zones, or town limits."""

import re

from ecrf.model.layers import Kind
from ecrf.model.services import CORE, layer_of, service_of
from ecrf.sources.drafting import value_tests as tests
from ecrf.sources.drafting.agencies import (
    AGENCY_PATTERNS,
    SERVICES,
    add_other_agencies,
    columns_of_agency_names,
    could_be_other_names,
    could_name_agencies,
    demote_backups,
    mention_other_columns,
    name_score,
    service_columns,
)
from ecrf.sources.drafting.assignment import BY_VALUES_ALONE, Candidate, assign, best_first, choose
from ecrf.sources.drafting.field_names import STRONG, hint, is_opaque, layer_topics
from ecrf.sources.drafting.samples import Column, Sample
from ecrf.sources.drafting.sections import Choice, Section
from ecrf.sources.schema.misfits import CALL_URI

_DATE = re.compile(r"\d{4}[-/]?\d\d[-/]?\d\d|\d\d?/\d\d?/\d{4}|\d{12,13}$")


def draft_boundaries(section: Section, sample: Sample) -> bool:
    """Draft service boundaries or zones. Return False if the layer looks like neither."""
    topics = layer_topics(sample.layers[0].name)
    named_services = [service for service in SERVICES if service in topics]
    columns = [column for column in sample.filled_columns if could_name_agencies(column)]
    by_service = assign({service: service_columns(service, columns) for service in SERVICES})
    is_unrelated = "unrelated" in topics
    is_of_places = not named_services and bool(topics & {"county", "municipality", "addresses"})
    urns = _column_of(sample, lambda text: text.lower().startswith("urn:") and service_of(text))

    if len(by_service) > 1 and (len(named_services) != 1 or _are_all_named(by_service)):
        section.services = by_service
        for service, choice in by_service.items():
            add_other_agencies(service, choice, columns, section.mapped_columns())
    elif named_services or urns:
        if not _draft_one_agency_column(section, sample, named_services, columns, urns):
            return False
    elif len(by_service) == 1 and not is_of_places and not is_unrelated:
        ((section.service, choice),) = by_service.items()
        section.fields["display_name"] = choice
        mention_other_columns(choice, columns_of_agency_names(section.service, columns))
        section.notes.append(
            f"The layer's name does not say which service it is for. {section.service} is taken"
            " from the field that names its agencies."
        )
    elif esn := _column_of(sample, tests.is_integer, role="esn"):
        section.kind, section.fields["esn"] = Kind.ZONES, Choice(esn)
        section.notes.append("The zones have ESNs but name no agencies, so they route no calls.")
        return True
    else:
        return False

    section.kind = Kind.BOUNDARIES
    if uris := _column_of(sample, CALL_URI.match):
        if section.services:
            section.notes.append(f"{uris.name} holds URIs, but it is not clear for which service.")
        else:
            section.fields["uri"] = Choice(uris)
    if not section.services and (ids := _column_of(sample, bool, role="agency_id")):
        section.fields["agency_id"] = Choice(ids)
    add_dates(section, sample)
    if section.services and not is_unrelated:
        _note_other_agency_columns(section, columns)
    return True


def add_dates(section: Section, sample: Sample) -> None:
    """An empty column counts too, since a date that is entered later must take effect."""
    for role in ("effective", "expires"):
        for column in sample.columns:
            if hint(role, column.label) and (not column.filled or column.share(_DATE.match) >= 0.9):
                section.fields.setdefault(role, Choice(column))


def _column_of(sample: Sample, test: tests.Test, role: str | None = None) -> Column | None:
    columns = [
        column
        for column in sample.filled_columns
        if column.share(test) >= 0.8 and (role is None or hint(role, column.label) == STRONG)
    ]
    return max(columns, key=lambda column: column.fill, default=None)


def _are_all_named(by_service: dict[str, Choice]) -> bool:
    return all(BY_VALUES_ALONE not in choice.doubt for choice in by_service.values())


def _draft_one_agency_column(
    section: Section,
    sample: Sample,
    services: list[str],
    columns: list[Column],
    urns: Column | None,
) -> bool:
    """Draft a layer whose name, or whose field of service URNs, says what it is for."""
    candidates = []
    for column in columns:
        name_hint = hint("display_name", column.label)
        topics = layer_topics(column.label) & set(SERVICES)
        if topics and topics.isdisjoint(services):
            continue
        agency_share = max(
            column.share(AGENCY_PATTERNS[service].search) for service in services or SERVICES
        )
        # A column with one value for many polygons is more likely their county than their agency.
        is_constant = column.distinct == 1 and len(sample) > 1
        score = 2 * max(name_hint, 0.8 * bool(topics)) + 1.5 * agency_share + name_score(column)
        # An agency is often named for its town, and few agencies have many polygons each.
        score += 0.8 * column.share(sample.nearby.has_town) + 0.5 * column.distinct / len(sample)
        score -= 1.5 * is_constant + 2 * (hint("agency_id", column.label) > 0)
        is_sure = name_hint == STRONG or bool(name_hint or topics) + (agency_share >= 0.5) == 2
        is_sure |= len(columns) == 1 and not is_opaque(column.label) and bool(name_hint or topics)
        doubt = f"it is taken for the agency's name, and holds {column.examples}"
        candidates.append(Candidate(column, score, "" if is_sure else doubt))
    if not candidates:
        return False
    best, *others = best_first(demote_backups(candidates))
    choice = choose(best, others)
    rest = [each.column for each in others]
    if best.doubt:
        mention_other_columns(choice, [each for each in rest if could_be_other_names(each, sample)])
    elif len(services) == 1 and hint("display_name", best.column.label) < STRONG:
        mention_other_columns(choice, columns_of_agency_names(services[0], [best.column, *rest]))
    urn_layers = {layer_of(service_of(urn) or "") for urn in urns.counts} if urns else set()
    if urns and (not services or len(urn_layers & set(CORE)) > 1):
        section.fields |= {"service": Choice(urns), "display_name": choice}
    elif len(services) == 1:
        section.service, section.fields["display_name"] = services[0], choice
    else:
        choice.add_doubt("only the layer's name says that one agency gives all these services")
        section.services = dict.fromkeys(services, choice)
    return True


def _note_other_agency_columns(section: Section, columns: list[Column]) -> None:
    missing = [service for service in SERVICES if service not in section.services]
    mapped = section.mapped_columns()
    others = [
        f"{column.name} ({column.examples})"
        for column in columns
        if column not in mapped and is_opaque(column.label) and column.share(tests.is_name) >= 0.8
    ]
    if missing and others:
        section.notes.append(
            f"No field is taken for {' or '.join(missing)}. It could be {' or '.join(others[:4])}."
        )


def draft_place_outlines(section: Section, sample: Sample) -> bool:
    """Draft town or county limits, which only a layer's name can show that it holds."""
    topics = layer_topics(sample.layers[0].name)
    # "Polk County cities" holds cities.
    level = next((level for level in ("municipality", "county") if level in topics), None)
    if level is None or "unrelated" in topics:
        return False
    is_near = sample.nearby.has_county if level == "county" else sample.nearby.has_town
    candidates = []
    for column in sample.filled_columns:
        name_hint = max(hint(level, column.label), 0.9 * hint("place_name", column.label))
        near_share = column.share(is_near)
        is_name = column.share(lambda text: tests.is_name(text) and not tests.is_code(text)) >= 0.7
        # The polygons of one town or one county are few, unless they are some other kind of area.
        is_varied = column.distinct > 1 or len(sample) <= 3 or level == "municipality"
        if is_name and is_varied and (near_share >= 0.5 or hint(level, column.label) == STRONG):
            doubt = "" if name_hint > 0.5 else BY_VALUES_ALONE
            candidates.append(Candidate(column, name_hint + near_share + column.fill, doubt))
        elif is_name and name_hint > 0.5:
            doubt = "its values are not places that are known nearby"
            candidates.append(Candidate(column, name_hint, doubt))
    if not candidates:
        return False
    best, *others = best_first(candidates)
    section.kind, section.fields[level] = Kind.PLACES, choose(best, others)
    return True
