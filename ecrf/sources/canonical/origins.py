"""Filling canonical columns from their origins: source fields, fixed values and templates."""

import pyarrow as pa
import pyarrow.compute as pc

from ecrf.model.services import SOS
from ecrf.sources.canonical.layer_builder import LayerBuilder
from ecrf.sources.column_values import as_text, blanked, each_distinct, present, slug
from ecrf.sources.raw_layer import Features
from ecrf.sources.schema.profile import PLACEHOLDER, Origin

# In these fields a word such as "Null" or "None" is a name, and does not mean blank.
STREET_NAME_FIELDS = ("street_name", "legacy_name", "alias", "standard_name")


class OriginReader:
    """Evaluates a profile's origins against one layer's attributes, as columns of text."""

    def __init__(self, builder: LayerBuilder, features: Features, encoding: str | None) -> None:
        self._builder = builder
        self._attributes = features.attributes
        self._coded = features.coded
        self._encoding = encoding

    def read_field(self, field: str, is_name: bool = False) -> pa.Array:
        return as_text(self._attributes[field], self._encoding, is_name)

    def read_spellings(self, field: str) -> list[pa.Array]:
        """Return a coded field's codes and then its names, or nothing for any other field."""
        return list(self._coded[field].spellings) if field in self._coded else []

    def read_origin(self, name: str, origin: Origin) -> pa.Array:
        """Return the values that `origin` gives for the canonical field `name`."""
        if origin.field:
            values = self.read_field(origin.field, is_name=name in STREET_NAME_FIELDS)
        elif origin.template:
            # A template that is only one placeholder copies a whole URI, which must stay as it is.
            builds_uri = name.endswith("uri") and not PLACEHOLDER.fullmatch(origin.template)
            values = self._fill_template(origin.template, builds_uri)
        else:
            values = pa.repeat(origin.value, len(self._builder))
        if origin.map:
            replacements = {old.casefold(): new for old, new in origin.map.items()}
            found = (
                each_distinct(texts, lambda text: replacements.get(text.casefold()))
                for texts in self.read_spellings(origin.field or "") or [values]
            )
            mapped = pc.coalesce(*found)
            # An empty replacement makes the value blank.
            values = pc.if_else(present(mapped), blanked(mapped, pc.equal(mapped, "")), values)
        return values

    def fill_column(self, name: str, origins: tuple[Origin, ...]) -> None:
        """Set each row from its first origin that has a value, or else keep what it had."""
        choices = [self.read_origin(name, origin) for origin in origins]
        if name in self._builder.columns:
            choices.append(self._builder[name])
        if choices:
            first = choices[0]
            self._builder[name] = pc.coalesce(*choices) if first.null_count else first

    def _fill_template(self, template: str, builds_uri: bool) -> pa.Array:
        """The result is blank wherever a field that the template names is blank."""
        # The empty column gives the result its length, even if the template has no placeholder.
        parts = [pa.repeat("", len(self._builder))]
        # Splitting gives literal text and placeholders' names in turn.
        for position, piece in enumerate(PLACEHOLDER.split(template)):
            if position % 2 == 0:
                parts.append(piece)
                continue
            values = self._read_placeholder(piece)
            if builds_uri:
                values = each_distinct(values, lambda text: slug(text) or None)
            parts.append(values)
        return pc.binary_join_element_wise(*parts, "")

    def _read_placeholder(self, name: str) -> pa.Array:
        """A canonical column that is already filled wins over a source field of the same name."""
        if name in self._attributes.column_names and name not in self._builder.columns:
            return self.read_field(name)
        values = self._builder[name]
        if name == "service":
            return each_distinct(values, lambda service: "psap" if service == SOS else service)
        return values
