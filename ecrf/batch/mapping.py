"""Choosing the columns that hold the address, and saying what was chosen and what was left.

A row may have several addresses, such as one for service and one for billing. The street is chosen
first, by its role, and then each other part from the columns that belong with that street. Where
two columns are equally good, nothing is chosen: the user is asked.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ecrf.batch.candidates import Column
from ecrf.batch.columns import PARTS_IN_A_LINE, AddressColumns
from ecrf.batch.notes import Note, UnclearColumns
from ecrf.sources.address_tables import shapes
from ecrf.sources.address_tables.column_options import (
    ColumnOption,
    format_column_option,
    plain_name,
)
from ecrf.sources.address_tables.headings import (
    LAST_LINE,
    LINE,
    PARTS,
    SECOND_LINE,
    THIRD_LINE,
    Role,
)
from ecrf.sources.table_reader import simplified
from lvf.text.elements import SUBADDRESS
from lvf.text.keys import spoken_key

_STREET_PARTS = (LINE, "RD")
_PLACE_PARTS = (LAST_LINE, "A1", "A3", "PC")
_MORE_LINES = (SECOND_LINE, THIRD_LINE)


class ColumnMapping(NamedTuple):
    """The columns that are read, a description of them, and warnings about the others."""

    columns: AddressColumns
    description: str
    notes: list[Note]
    # The part that each column is read as, by its position.
    parts: dict[int, str]
    # The positions of those that only their values, and not their headings, show to be that part.
    inferred: set[int]

    @property
    def warnings(self) -> list[str]:
        return list(map(str, self.notes))


class ColumnChoices(NamedTuple):
    """What the user says about one sheet's columns."""

    # An option whose column is not in this sheet is passed over, since it may be for another.
    options: Sequence[ColumnOption]
    # The part that a column holds, by its position. An empty part says that it is not to be read.
    parts: Mapping[int, str]
    # The values of elements, for the rows that have none of their own.
    fixed: Mapping[str, str]


def choose_columns(columns: list[Column], choices: ColumnChoices, label: str) -> ColumnMapping:
    """Decide which columns to read, or raise UnclearColumns."""
    return _Chooser(columns, choices, label).choose()


class _Chooser:
    def __init__(self, columns: list[Column], choices: ColumnChoices, label: str) -> None:
        options = choices.options
        self._columns = columns
        self._fixed = dict(choices.fixed)
        self._label = label
        self._chosen: dict[str, Column] = {}
        # Columns such as Suite beside Apt, which are read as further lines.
        self._more_units: list[Column] = []
        # Address 1 beside Full Address, which is only compared with it.
        self._street_line: Column | None = None
        header = [column.name for column in columns]
        for option in options:
            if (position := option.position_in(header)) is not None:
                self._chosen[option.part] = columns[position]
        for column in columns:
            if part := choices.parts.get(column.position):
                self._chosen[part] = column
            elif column.position in choices.parts:
                column.part = column.suspected_part = None
                column.is_named = False
        self._by_user = list(self._chosen.values())
        self._settled = {*self._chosen, *(option.part for option in options if not option.column)}
        self._candidates = [
            column
            for column in columns
            if column.part and column.part not in self._settled and column not in self._by_user
        ]
        self._street = self._choose_street()
        self._state_code = self._take_state_code()

    def choose(self) -> ColumnMapping:
        for part in PARTS:
            if part not in self._settled:
                self._choose_part(part)
        self._arrange_street()
        self._arrange_places()
        self._require_state()

        chosen = dict(self._chosen)
        line, last_line = chosen.pop(LINE, None), chosen.pop(LAST_LINE, None)
        more = [*(chosen.pop(part) for part in _MORE_LINES if part in chosen), *self._more_units]
        columns = AddressColumns(
            elements={part: column.position for part, column in chosen.items()},
            line=line.position if line else None,
            more_lines=tuple(column.position for column in more),
            last_line=last_line.position if last_line else None,
            state_code=self._state_code.position if self._state_code else None,
            street_line=self._street_line.position if self._street_line else None,
            fixed=self._fixed,
        )
        read = self._parts_read()
        return ColumnMapping(
            columns=columns,
            description=self._describe(),
            notes=list(self._warnings()),
            parts={column.position: part for part, column in read},
            inferred={column.position for _, column in read if self._is_inferred(column)},
        )

    def _choose_street(self) -> Column:
        """Return the column that decides which of the row's addresses is read."""
        for part in _STREET_PARTS:
            if part in self._chosen:
                return self._chosen[part]
        streets = [column for column in self._candidates if column.part in _STREET_PARTS]
        if not streets:
            landmarks = (column for column in self._candidates if column.part == "LMK")
            if landmark := self._chosen.get("LMK") or next(landmarks, None):
                return landmark
            names = ", ".join(column.name for column in self._columns)
            note = Note(
                f"none of its columns ({names}) is known to hold an address",
                ". Name one with --column address=NAME. If the first row is an address, give"
                " --no-header and the column's number, as in --column address=1",
            )
            raise UnclearColumns(self._label, note)

        def rank(column: Column) -> tuple[bool, int, bool]:
            # An empty E911 address gives way to a filled service address, but not to a billing one.
            is_usable = bool(column.values) and column.role >= Role.PLAIN
            return is_usable, column.role, bool(column.values)

        best = [column for column in streets if rank(column) == max(map(rank, streets))]
        first = best[0]
        for other in best[1:]:
            if (
                other.heading.qualifiers != first.heading.qualifiers
                and other.values != first.values
            ):
                raise self._tie(LINE, first, other)
        return first

    def _take_state_code(self) -> Column | None:
        """Set aside a column of FIPS codes, which is read as well as any that names the state."""
        if "A1" in self._chosen and self._chosen["A1"].heading.is_fips:
            return self._chosen.pop("A1")
        codes = [column for column in self._candidates if column.heading.is_fips]
        code = max(filter(self._kinship, codes), key=self._kinship, default=None)
        if code:
            self._candidates = [column for column in self._candidates if column not in codes]
        return code

    def _kinship(self, column: Column) -> int:
        """Return how surely a column is part of the street's address, or 0 if it is not."""
        qualifiers, role = column.heading.qualifiers, column.heading.role
        if column is self._street or qualifiers == self._street.heading.qualifiers:
            return 4
        is_place = column.part in (*_PLACE_PARTS, "A2", "PCN", "PCE", "country")
        if role is Role.ELSEWHERE or (column.part in _STREET_PARTS and column.is_unnamed):
            return 0
        if self._has_own_street(column):
            # With Address, City, State and E911 Address, the town is given once for both.
            return int(is_place and not qualifiers and not self._street_has_places())
        if not qualifiers:
            return 3
        if column.is_unnamed or (column.is_named and (is_place or role > Role.PLAIN)):
            return 2
        return int(column.is_named and column.part not in SUBADDRESS)

    def _has_own_street(self, column: Column) -> bool:
        """Whether the column belongs with a street other than the one that is read."""
        streets = [
            other
            for other in self._columns
            if other.part in _STREET_PARTS
            and other is not self._street
            and not other.is_unnamed
            and other.heading.qualifiers == column.heading.qualifiers
        ]
        return bool(streets)

    def _street_has_places(self) -> bool:
        qualifiers = self._street.heading.qualifiers
        return self._street.mostly(shapes.ends_with_state) or any(
            column.part in _PLACE_PARTS and column.heading.qualifiers == qualifiers
            for column in self._columns
        )

    def _choose_part(self, part: str) -> None:
        def rank(column: Column) -> tuple[object, ...]:
            # A State column that holds "Active" loses to any other that holds states.
            is_contradicted = (
                part == "A1" and bool(column.values) and not column.sometimes(shapes.names_state)
            )
            is_legacy_town = "community" in simplified(column.name)
            return (
                not is_contradicted,
                not column.is_unnamed,
                self._kinship(column),
                bool(column.values),
                column.is_named,
                column.looks_like(part),
                not is_legacy_town,
            )

        rivals = [
            column for column in self._candidates if column.part == part and self._kinship(column)
        ]
        if not rivals:
            return
        rivals.sort(key=rank, reverse=True)
        first, *others = rivals
        equals = [other for other in others if rank(other) == rank(first)]
        if part in ("UNIT", *_MORE_LINES):
            kinship = self._kinship(first)
            self._more_units += [other for other in others if self._kinship(other) == kinship]
        elif part == LINE and (whole := self._whole_lines([first, *equals])):
            self._street_line = next(line for line in (first, *equals) if line not in whole)
            first = whole[0]
        elif different := [other for other in equals if other.values != first.values]:
            raise self._tie(part, first, different[0])
        self._chosen[part] = first

    @staticmethod
    def _whole_lines(lines: list[Column]) -> list[Column]:
        """Return the Full Address of a table that also has the same street by itself."""
        whole = [column for column in lines if column.mostly(shapes.ends_with_state)]
        if len(whole) != 1 or len(lines) == 1:
            return []
        whole_keys = list(map(spoken_key, whole[0].values))

        def is_repeated(street: str) -> bool:
            return any(text.startswith(spoken_key(street)) for text in whole_keys)

        return whole if all(column.mostly(is_repeated) for column in lines) else []

    def _tie(self, part: str, first: Column, second: Column) -> UnclearColumns:
        names = [first.label, second.label]
        if first.name == second.name != "":
            names = [f"{column.name} (column {column.position + 1})" for column in (first, second)]
        options = [self._option(column.part or part, column) for column in (first, second)]
        note = Note(
            f"both {' and '.join(names)} could hold {plain_name(part)}",
            f"; choose with {' or '.join(options)}",
        )
        return UnclearColumns(self._label, note)

    def _option(self, part: str | None, column: Column) -> str:
        is_unique = [other.name for other in self._columns].count(column.name) == 1
        name = column.name if column.name and is_unique else column.position + 1
        return format_column_option(plain_name(part), str(name))

    def _arrange_street(self) -> None:
        """The street is read from a line, from columns of its own, or from whichever a row has."""
        chosen = self._chosen
        line, street, number = map(chosen.get, (LINE, "RD", "HNO"))
        if number and not number.is_named and number not in self._by_user:
            # If the street has its number, a column called Number counts something else. A street's
            # own column needs more proof, since there are streets such as 8 Mile Road.
            if street:
                names = {shapes.after_number(text).lower() for text in street.values}
                is_proved = _is_row_count(number) or len(names - {""}) > 1
                has_number = street.mostly(shapes.is_street_address) and is_proved
            else:
                has_number = line is not None and line.mostly(shapes.begins_with_number)
            if has_number:
                del chosen["HNO"]
                number = None

        has_only_state = (
            line and line.mostly(shapes.ends_with_state) and not self._reads_state_column()
        )
        if line and (line in self._by_user or has_only_state):
            for part in PARTS_IN_A_LINE:
                if part in chosen and chosen[part] not in self._by_user:
                    del chosen[part]
        elif line and not street and not line.sometimes(shapes.begins_with_number):
            if number and not line.sometimes(lambda text: "," in text):
                chosen["RD"] = chosen.pop(LINE)
        elif street and not line and not number and "MP" not in chosen:
            chosen[LINE] = chosen.pop("RD")  # A lone Street column has the number too.

        if "UNIT_PRETYPE" in chosen and "UNIT" in chosen and "UNIT_VALUE" not in chosen:
            chosen["UNIT_VALUE"] = chosen.pop("UNIT")

    def _reads_state_column(self) -> bool:
        columns = (self._chosen.get("A1"), self._chosen.get(LAST_LINE), self._state_code)
        return any(column.values for column in columns if column)

    def _arrange_places(self) -> None:
        chosen = self._chosen
        extension = chosen.get("PCE")
        if extension and "PC" not in chosen and "PC" in extension.heading.parts_by_values:
            chosen["PC"] = chosen.pop("PCE")  # With no ZIP column, ZIP+4 is the whole code.
        # Columns that only look like places, such as a rate center, yield to those that are named.
        has_named_town = any(
            part in chosen and chosen[part].is_named for part in ("PCN", LAST_LINE)
        )
        if has_named_town and "A3" in chosen and self._is_inferred(chosen["A3"]):
            del chosen["A3"]
        if LAST_LINE in chosen and self._is_inferred(chosen[LAST_LINE]):
            state = chosen.get("A1")
            if (state and state.is_named) or self._street.mostly(shapes.ends_with_state):
                del chosen[LAST_LINE]

    def _is_inferred(self, column: Column) -> bool:
        return column.is_unnamed and column not in self._by_user

    def _unused(self) -> list[Column]:
        used = [*self._chosen.values(), *self._more_units]
        return [column for column in self._candidates if column not in used]

    def _require_state(self) -> None:
        """Refuse to leave the only states unread, since the next state has a Main Street too."""
        lines = [self._chosen[part] for part in (LINE, *_MORE_LINES) if part in self._chosen]
        if self._reads_state_column() or any(line.mostly(shapes.ends_with_state) for line in lines):
            return
        for column in self._unused():
            is_other_address = column.role is Role.ELSEWHERE and self._has_own_street(column)
            if column.part in ("A1", LAST_LINE) and column.values and not is_other_address:
                note = Note(
                    f"it is not clear whether {column.label} belongs with {self._street.label}",
                    f". Read it with {self._option(column.part, column)},"
                    f" or leave it out with --column {plain_name(column.part)}=",
                )
                raise UnclearColumns(self._label, note)

    def _parts_read(self) -> list[tuple[str, Column]]:
        """Return each column that is read, after its part, in the order of the table."""
        read = [*self._chosen.items(), *((SECOND_LINE, column) for column in self._more_units)]
        if self._state_code:
            read.append(("A1", self._state_code))
        if self._street_line:
            read.append((LINE, self._street_line))
        return sorted(read, key=lambda each: each[1].position)

    def _describe(self) -> str:
        read = [
            f"{plain_name(part)} = {column.label}"
            + (" (by its values)" if self._is_inferred(column) else "")
            for part, column in self._parts_read()
        ]
        fixed = [f"{plain_name(part)} = {text} (fixed)" for part, text in self._fixed.items()]
        return ", ".join(read + fixed)

    def _warnings(self) -> Iterable[Note]:
        if self._street.role is Role.ELSEWHERE and self._street not in self._by_user:
            yield Note(f"{self._street.label} is validated, but may not be where the service is")
        used = [*self._chosen.values(), *self._more_units, self._state_code, self._street_line]
        for column in self._columns:
            part = column.part or column.suspected_part
            if part in _STREET_PARTS and _has_only_units(column):
                part = SECOND_LINE
            is_declined = part in self._settled and part not in self._chosen
            if part and column not in used and not is_declined and self._may_matter(column):
                yield Note(
                    f"{column.label} looks like part of an address, but is not read",
                    f"; to read it, give {self._option(part, column)}",
                )
        if other := self._street_before_the_town():
            yield Note(
                f"{self._chosen['A3'].label} is read with {self._street.label},"
                f" but it follows {other.label} and may belong with that"
            )
        lines = [self._chosen[part] for part in (LINE, *_MORE_LINES) if part in self._chosen]
        has_places = not {*self._chosen, *self._fixed}.isdisjoint(
            (LAST_LINE, "A3", "A4", "PCN", "PC")
        )
        if not has_places and not any(line.sometimes(_may_name_place) for line in lines):
            yield Note("no town or ZIP code is read, so an address from elsewhere can be valid")

    def _street_before_the_town(self) -> Column | None:
        """Return a mailing or billing street that stands between the one read and a plain City."""
        town = self._chosen.get("A3")
        if town is None or town.heading.qualifiers or town in self._by_user:
            return None
        between = self._columns[self._street.position + 1 : town.position]
        streets = (column for column in between if column.part in _STREET_PARTS)
        return next((column for column in streets if column.role is Role.ELSEWHERE), None)

    def _may_matter(self, column: Column) -> bool:
        if not column.values:  # It may have values further down.
            is_better_street = column.part in _STREET_PARTS and column.role > self._street.role
            return column.is_named and (is_better_street or self._kinship(column) > 0)
        if column.part is None:
            # Beside a column of states, a sales region or a stray "Al" is not worth a warning.
            return not (column.suspected_part == "A1" and self._reads_state_column())
        if column.part == "A1" and column.mostly(str.isdigit):
            return not self._reads_state_column()  # It is the state of an order or a record.
        # "Number of Users" holds numbers, but nothing suggests that they are house numbers.
        return column.part != "HNO" or column.is_named or not column.heading.qualifiers


def _has_only_units(column: Column) -> bool:
    return column.mostly(shapes.is_subaddress) and not column.sometimes(shapes.is_street_address)


def _may_name_place(line: str) -> bool:
    return "," in line or shapes.is_whole_zip_code(line.rpartition(" ")[2])


def _is_row_count(column: Column) -> bool:
    numbers = [int(text) for text in column.values if text.isdecimal()]
    return (
        len(numbers) == column.values.total() > 0 and numbers[0] <= 1 and numbers == sorted(numbers)
    )
