"""What the new version does to each live point or range, in arrays that can be updated by date."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecrf.provisioning.gate.harm import name_most_affected
from ecrf.quality.address_columns import NOT_FOUND, AddressColumns, PointColumns, RangeColumns
from ecrf.quality.arrays import BLANK_HASH, Integers, Mask, Positions, Rows
from ecrf.quality.diff.address_changes import Changes
from ecrf.quality.diff.versions import VersionPair
from ecrf.routing.bulk import NO_ROUTE
from lvf.index.fingerprints import Hashes, combine_hashes


class Field(NamedTuple):
    """A part of an address that the gate watches."""

    name: str
    # The element, for a part of the place.
    element: str = ""


COUNTRY, STATE, COUNTY = Field("country", "country"), Field("state", "A1"), Field("county", "A2")
TOWN, POSTAL_CITY, ZIP = Field("town", "A3"), Field("postal city", "PCN"), Field("ZIP code", "PC")
STREET, NUMBER, UNIT = Field("street"), Field("house number"), Field("unit or number suffix")
FIELDS = (COUNTRY, STATE, COUNTY, TOWN, POSTAL_CITY, ZIP, STREET, NUMBER, UNIT)
# The matcher never overlooks a difference in one of these, so to change one loses the address.
JURISDICTION = (COUNTRY, STATE, COUNTY)


def values_of(records: AddressColumns, field: Field) -> Hashes:
    """Return a hash of one field of each record. A blank gives BLANK_HASH."""
    if field.element:
        return records.place_element(field.element)
    if field == STREET:
        return records.street
    if not isinstance(records, PointColumns):
        return np.full(len(records), BLANK_HASH, np.uint64)
    if field == UNIT:
        return records.detail
    # One is added because the number 0 would hash as a blank.
    return np.where(records.number < 0, BLANK_HASH, combine_hashes(records.number + 1))


class Group(NamedTuple):
    """The records of one source, or of one agency in one service."""

    name: str
    members: Mask


class Outcomes:
    """The outcome of each live point, or of each live range, at one time.

    `records` has those of all times. The last axis of every array is the record, and any earlier
    axes are, in order, the service or the field, and the sample. A point has one sample, and a
    range has three. Nothing happens to a record that is not in force, or is not in `changes`.
    """

    def __init__(self, records: AddressColumns, changes: Changes, versions: VersionPair) -> None:
        self._versions = versions
        self.records = records
        self.services = services = versions.services
        self.are_points = isinstance(records, PointColumns)
        self.noun = "addresses" if self.are_points else "address ranges"

        count, rows = len(records), changes.old.first_row
        self.samples_each = samples_each = 1 if self.are_points else 3
        samples, shape = changes.samples, (samples_each, len(rows))

        self.is_in_force = np.zeros(count, bool)
        self.is_in_force[rows] = True
        # A range is lost if its middle number is. Otherwise, losing an end only shortens it.
        self.is_lost, self.is_shortened = np.zeros((2, count), bool)
        self.is_lost[rows] = samples.is_lost.reshape(shape)[samples_each // 2]
        self.is_shortened[rows] = samples.is_lost.reshape(shape).any(axis=0) & ~self.is_lost[rows]
        self.metres_moved = np.zeros((samples_each, count), np.float32)
        metres = samples.old_positions.metres_to(samples.new_positions)
        self.metres_moved[:, rows] = metres.reshape(shape)
        has_partner = samples.partners != NOT_FOUND
        self.has_partner = np.zeros((samples_each, count), bool)
        self.has_partner[:, rows] = has_partner.reshape(shape)

        self.before, self.after = np.full(
            (2, len(services), samples_each, count), NO_ROUTE, np.int32
        )
        for number, service in enumerate(services):
            if routes := samples.routes.get(service):
                self.before[number][:, rows] = routes.before.reshape(shape)
                self.after[number][:, rows] = routes.after.reshape(shape)

        old_rows, new_rows = samples.rows[has_partner], samples.partners[has_partner]
        # The search key of the street that the sample is on in the new version.
        self.new_street = np.tile(records.street_search_key, (samples_each, 1))
        sample_of_pair = np.repeat(np.arange(samples_each), len(rows))[has_partner]
        self.new_street[sample_of_pair, rows[old_rows]] = changes.new.street_search_key[new_rows]

        # A blank that is filled in is neither blanked nor changed.
        self.is_blanked, self.is_changed = np.zeros((2, len(FIELDS), count), bool)
        for number, field in enumerate(FIELDS):
            old = values_of(changes.old, field)[old_rows]
            new = values_of(changes.new, field)[new_rows]
            differs = (old != new) & (old != BLANK_HASH)
            if field == TOWN:
                # "Unincorporated" and a blank are the same town.
                old_towns = changes.old.street_in_town[old_rows]
                differs &= old_towns != changes.new.street_in_town[new_rows]
            self.is_blanked[number, rows[old_rows[differs & (new == BLANK_HASH)]]] = True
            self.is_changed[number, rows[old_rows[differs & (new != BLANK_HASH)]]] = True

    def copy_rows(self, later: "Outcomes", rows: Rows) -> None:
        """Take the outcomes of some records from a comparison at a later time."""
        for name, array in vars(self).items():
            if isinstance(array, np.ndarray):
                array[..., rows] = getattr(later, name)[..., rows]

    def is_affected(self, rows: Rows | slice = slice(None)) -> Mask:
        """For each of the records, say whether it is lost, is edited, or changes route."""
        is_edited = (self.is_blanked[:, rows] | self.is_changed[:, rows]).any(axis=0)
        is_rerouted = (self.before[..., rows] != self.after[..., rows]).any(axis=(0, 1))
        is_affected: Mask = self.is_lost[rows] | self.is_shortened[rows] | is_edited | is_rerouted
        return is_affected

    def blanked(self, field: Field) -> Mask:
        mask: Mask = self.is_blanked[FIELDS.index(field)]
        return mask

    def changed(self, field: Field) -> Mask:
        mask: Mask = self.is_changed[FIELDS.index(field)]
        return mask

    def name_most_affected(self, is_marked: Mask) -> str:
        """Return a clause that names the agency with most of the marked records."""
        if not self.services:
            return ""
        routes = self.before[0, self.samples_each // 2, is_marked]
        return name_most_affected(self._versions.routes, self.services[0], routes)

    def sources_with(self, is_marked: Mask) -> Iterator[Group]:
        """Yield the records in force of each source that has a marked one."""
        source_of_record = self.records.index_number
        for number in np.unique(source_of_record[is_marked]).tolist():
            name = self._versions.old.sources[number].name
            yield Group(name, self.is_in_force & (source_of_record == number))


def sample_positions(records: AddressColumns) -> Positions:
    """Return the position of each sample of the records, in the order of `Samples`."""
    if isinstance(records, PointColumns):
        return records.positions
    assert isinstance(records, RangeColumns)
    return records.interpolate(records.sample_numbers())


def sample_numbers(records: AddressColumns) -> Integers:
    """Return the house number of each sample of the records, in the order of `Samples`."""
    return records.sample_numbers().numbers if isinstance(records, RangeColumns) else records.number
