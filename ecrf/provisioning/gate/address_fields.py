"""The rules that tell renamed addresses from a field that an export has blanked or garbled.

A house with a new address in the same place is not lost. But calls go on using the old addresses
for a while, so only a few streets, or a part of a town, may be renamed without a person's approval.
"""

from collections.abc import Iterator

import numpy as np

from ecrf.provisioning.gate.harm import Harm, Rule, describe_share
from ecrf.provisioning.gate.outcomes import (
    FIELDS,
    JURISDICTION,
    NUMBER,
    POSTAL_CITY,
    STREET,
    TOWN,
    UNIT,
    ZIP,
    Field,
    Group,
    Outcomes,
    values_of,
)
from ecrf.provisioning.gate.settings import GateSettings
from ecrf.quality.arrays import Mask, count_true

_LOCALITIES = (TOWN, POSTAL_CITY, ZIP)


def judge_fields(outcomes: Outcomes, settings: GateSettings) -> Iterator[Harm]:
    is_edited = np.asarray((outcomes.is_blanked | outcomes.is_changed).any(axis=0))
    for source in outcomes.sources_with(is_edited):
        for field in FIELDS:
            blanked, changed = outcomes.blanked(field), outcomes.changed(field)
            limit = settings.most_lost_share
            # With no street or number, a record cannot be found at all, so even a few are too many.
            most = settings.stranded_limit if field in (STREET, NUMBER) else None
            action = f"blanks the {field.name}"
            yield from _judge_share(outcomes, source, action, blanked, limit, most)
            if field in JURISDICTION or field in _LOCALITIES or field == UNIT:
                if field not in JURISDICTION:
                    limit = max(limit, settings.most_renamed_share)
                most = settings.stranded_limit if field in JURISDICTION else None
                action = f"changes the {field.name}"
                yield from _judge_share(outcomes, source, action, changed, limit, most)
            if field in _LOCALITIES:
                yield from _judge_places(outcomes, source, field, settings)
        yield from _judge_streets(outcomes, source, settings)
        yield from _judge_merged_streets(outcomes, source, settings)


def _judge_share(
    outcomes: Outcomes,
    source: Group,
    action: str,
    is_marked: Mask,
    limit: float,
    most_records: int | None = None,
) -> Iterator[Harm]:
    is_marked = is_marked & source.members
    count, total = count_true(is_marked), count_true(source.members)
    whole = f"the {outcomes.noun} of {source.name}"
    # One record is a correction, however small the source is.
    if count > max(limit * total, 1):
        amount = describe_share(count, total, whole, limit)
    elif most_records is not None and count > most_records:
        amount = f"{count:,} of {whole} (the limit is {most_records:,})"
    else:
        return
    reason = f"it {action} of {amount}{outcomes.name_most_affected(is_marked)}"
    yield Harm(Rule.FIELD_DAMAGED, f"{action} {whole}", reason)


def _judge_places(
    outcomes: Outcomes, source: Group, field: Field, settings: GateSettings
) -> Iterator[Harm]:
    """Find each town or ZIP code that most of its addresses leave."""
    is_leaving = (outcomes.blanked(field) | outcomes.changed(field)) & source.members
    leaving = np.flatnonzero(is_leaving)
    if len(leaving) <= settings.few_records:
        return
    records, limit = outcomes.records, settings.most_place_renamed_share
    values = values_of(records, field)
    _, firsts, counts = np.unique(values[leaving], return_index=True, return_counts=True)
    for row, count in zip(leaving[firsts].tolist(), counts.tolist(), strict=True):
        total = count_true((values == values[row]) & source.members)
        if count > max(limit * total, settings.few_records):
            name = records.places[records.place[row]].written[field.element]
            whole = f"the {outcomes.noun} that have it in {source.name}"
            share = describe_share(count, total, whole, limit)
            agency = outcomes.name_most_affected(is_leaving & (values == values[row]))
            reason = f"it takes the {field.name} {name} from {share}{agency}"
            yield Harm(Rule.FIELD_DAMAGED, f"{field.name} {name} {whole}", reason)


def _judge_streets(outcomes: Outcomes, source: Group, settings: GateSettings) -> Iterator[Harm]:
    """Count streets and not addresses, because one street may have most of a village's houses."""
    is_renamed = (outcomes.changed(STREET) | outcomes.changed(NUMBER)) & source.members
    if count_true(is_renamed) <= settings.few_records:
        return
    streets = outcomes.records.street
    all_streets, sizes = np.unique(streets[source.members], return_counts=True)
    edited_streets, counts = np.unique(streets[is_renamed], return_counts=True)
    # Correcting a house or two does not rename their street.
    is_whole_street = 2 * counts > sizes[all_streets.searchsorted(edited_streets)]
    count, total = count_true(is_whole_street), len(all_streets)

    limit = settings.most_renamed_share
    is_every_street = count == total > 1
    if count > limit * total and (count > settings.few_records or is_every_street):
        whole = f"the streets in the {outcomes.noun} of {source.name}"
        share = describe_share(count, total, whole, limit)
        reason = (
            f"it renames or renumbers {share}, with {count_true(is_renamed):,} {outcomes.noun}"
            f"{outcomes.name_most_affected(is_renamed)}"
        )
        yield Harm(Rule.FIELD_DAMAGED, whole, reason)
    elif len(edited_streets) > settings.few_records:
        action = "changes the street or house number"
        yield from _judge_share(outcomes, source, action, is_renamed, limit)


def _judge_merged_streets(
    outcomes: Outcomes, source: Group, settings: GateSettings
) -> Iterator[Harm]:
    """Find a name that many streets get, as when a field is calculated for too many rows."""
    is_renamed = outcomes.changed(STREET) & source.members
    new_streets = outcomes.new_street[outcomes.samples_each // 2]
    pairs = np.unique(
        [new_streets[is_renamed], outcomes.records.street_search_key[is_renamed]], axis=1
    )
    names, street_counts = np.unique(pairs[0], return_counts=True)
    if street_counts.max(initial=0) > max(settings.few_records, 1):
        is_merged = is_renamed & (new_streets == names[street_counts.argmax()])
        whole = f"the {outcomes.noun} of {source.name}"
        reason = (
            f"it gives {street_counts.max():,} streets the same name, for {count_true(is_merged):,}"
            f" of {whole} (the limit is {settings.few_records:,} streets)"
            f"{outcomes.name_most_affected(is_merged)}"
        )
        yield Harm(Rule.FIELD_DAMAGED, f"merges {whole}", reason)
