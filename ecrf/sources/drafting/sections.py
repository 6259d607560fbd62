"""The parts of a draft: what is chosen for each canonical field, and what is in doubt."""

from dataclasses import dataclass, field

from ecrf.model.layers import Kind
from ecrf.sources.drafting.samples import Column, Sample
from ecrf.sources.raw_layer import RawLayer

_MAX_VALUES_LISTED = 8


@dataclass
class Choice:
    """Where one canonical field comes from: a column, or else a fixed value."""

    column: Column | None
    doubt: str = ""  # Why a person must check it. It is blank if the evidence leaves no doubt.
    replacements: dict[str, str] = field(default_factory=dict)
    value: str = ""
    fallback: Column | None = None  # for a service, the column that counts where this one is blank

    def add_doubt(self, doubt: str) -> None:
        self.doubt = f"{self.doubt}; {doubt}" if self.doubt else doubt


@dataclass
class Section:
    """One `[[layer]]` of a draft, for one layer or for several that are alike."""

    layers: list[RawLayer]
    kind: Kind = Kind.UNUSED
    sample: Sample | None = None
    service: str | None = None
    services: dict[str, Choice] = field(default_factory=dict)
    fields: dict[str, Choice] = field(default_factory=dict)
    exclude: dict[str, list[str]] = field(default_factory=dict)
    has_polygons: bool = False
    swaps_axes: bool = False
    crs: str | None = None
    crs_doubt: str = ""
    # Whole sentences on what could not be told, other than doubts about a field that is mapped.
    notes: list[str] = field(default_factory=list)
    # Why the layer is not read. If `kind` is not UNUSED, the section is written as a comment.
    unused_reason: str = ""

    @property
    def is_used(self) -> bool:
        return self.kind != Kind.UNUSED and not self.unused_reason

    @property
    def service_names(self) -> list[str]:
        return [self.service] if self.service else list(self.services)

    def column(self, role: str) -> Column | None:
        return self.fields[role].column if role in self.fields else None

    def mapped_columns(self) -> set[Column]:
        choices = (*self.fields.values(), *self.services.values())
        return {each for choice in choices for each in (choice.column, choice.fallback) if each}

    def doubts(self) -> list[str]:
        """Return everything that a person should check, as sentences."""
        roles_by_doubt: dict[str, list[str]] = {}
        for role, choice in (self.services | self.fields).items():
            if choice.doubt:
                origin = choice.column.name if choice.column else choice.value
                roles_by_doubt.setdefault(choice.doubt, []).append(f"{role}={origin}")
        if self.crs_doubt:
            roles_by_doubt[self.crs_doubt] = [f"crs={self.crs}"]
        about_fields = [f"{', '.join(roles)}: {doubt}." for doubt, roles in roles_by_doubt.items()]
        about_rows = [
            f"Rows where {name} is {' or '.join(values[:_MAX_VALUES_LISTED])} are left out as"
            " placeholders."
            for name, values in self.exclude.items()
        ]
        return [*about_fields, *about_rows, *self.notes]
