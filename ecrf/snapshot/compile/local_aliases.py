"""Compiling the tables of local aliases, and checking them against the addresses of all sources."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from ecrf.model.layers import ALIAS_PLACE_FIELDS, PLACE_FIELDS, Kind, LayerSummary
from ecrf.model.problems import Finding
from ecrf.snapshot.array_files import ArrayFile
from ecrf.snapshot.stored_source import StoredSource, finding_from_json, finding_to_json
from ecrf.sources.canonical.local_aliases import name_rows
from lvf.book import AddressBook
from lvf.match.named_records import Name, NamedRecords
from lvf.text.keys import fold
from lvf.text.local_aliases import LocalAlias


class CompiledAliases(NamedTuple):
    """One source's local aliases, and what is wrong with them in one version of the data."""

    aliases: tuple[LocalAlias, ...] = ()
    findings: tuple[Finding, ...] = ()


class _Row(NamedTuple):
    """An alias, and where the operator wrote it."""

    alias: LocalAlias
    source_id: str
    layer: LayerSummary
    id: str

    @property
    def label(self) -> str:
        return name_rows(self.layer.file, [self.id])

    def finding(self, check: str, message: str) -> Finding:
        return Finding(check, "warning", self.layer.name, f"{self.label}: {message}", (self.id,))


def has_local_aliases(source: StoredSource) -> bool:
    return any(layer.kind == Kind.LOCAL_ALIASES and layer.used for layer in source.summaries)


def _alias_of(fields: dict[str, Any]) -> LocalAlias:
    return LocalAlias(
        element=fields["element"],
        local=fields["alias"],
        own=fields["standard_name"],
        place={PLACE_FIELDS[name]: fields[name] for name in ALIAS_PLACE_FIELDS if fields.get(name)},
        effective=fields.get("effective") or -math.inf,
        expires=fields.get("expires") or math.inf,
    )


def _read_rows(sources: list[StoredSource]) -> list[_Row]:
    return [
        _Row(_alias_of(fields), source.folder.name, layer.summary, fields["id"])
        for source in sources
        for layer in source.layers(Kind.LOCAL_ALIASES)
        for fields in layer.table.to_pylist()
    ]


def _check_names(row: _Row, names: NamedRecords, now: float) -> Iterator[Finding]:
    alias = row.alias
    at = max(now, alias.effective)
    where = f" in {', '.join(reversed(list(alias.place.values())))}" if alias.place else ""
    if not names.exists(Name(alias.element, alias.own, alias.place), at):
        message = f"{alias.local!r} is to mean {alias.own!r}, which the data does not have{where}"
        yield row.finding(check="alias-target", message=message)
    if names.exists(Name(alias.element, alias.local, alias.place), at):
        message = (
            f"the data already has {alias.local!r}{where}, which wins wherever it has the address"
        )
        yield row.finding(check="alias-conflict", message=message)


def _contradict(one: LocalAlias, other: LocalAlias) -> bool:
    """Whether two aliases of one spelling give it two meanings in the same place at once."""
    inner, outer = (
        {(name, fold(text)) for name, text in each.place.items()} for each in (one, other)
    )
    is_at_once = max(one.effective, other.effective) < min(one.expires, other.expires)
    return is_at_once and fold(one.own) != fold(other.own) and (inner <= outer or outer <= inner)


def _check_rows(rows: list[_Row], book: AddressBook, now: float) -> Iterator[tuple[_Row, Finding]]:
    names = book.named_records()
    earlier_rows: dict[tuple[str, str], list[_Row]] = defaultdict(list)
    for row in rows:
        alias = row.alias
        if alias.expires <= now:
            continue
        for finding in _check_names(row, names, now):
            yield row, finding
        earlier = earlier_rows[alias.element, fold(alias.local)]
        if other := next((each for each in earlier if _contradict(alias, each.alias)), None):
            message = f"{alias.local!r} also means {other.alias.own!r} ({other.label})"
            yield row, row.finding(check="alias-conflict", message=message)
        earlier.append(row)


def check_local_aliases(
    sources: list[StoredSource], book: AddressBook, now: float
) -> dict[str, list[Finding]]:
    """Return the faults of the aliases that have not expired, by the id of their source.

    Each alias is checked as of when it is in force.
    """
    by_source = defaultdict(list)
    for row, finding in _check_rows(_read_rows(sources), book, now):
        by_source[row.source_id].append(finding)
    return by_source


def compile_local_aliases(sources: list[StoredSource], book: AddressBook, now: float) -> ArrayFile:
    """Return the file that `decode_local_aliases` reads. `book` has the sources' addresses."""
    rows = _read_rows(sources)
    by_source: dict[str, Any] = defaultdict(lambda: {"aliases": [], "findings": []})
    for row in rows:
        by_source[row.source_id]["aliases"].append(row.alias._asdict())
    for row, finding in _check_rows(rows, book, now):
        by_source[row.source_id]["findings"].append(finding_to_json(finding))
    return ArrayFile(arrays={}, metadata=by_source)


def decode_local_aliases(compiled: ArrayFile) -> dict[str, CompiledAliases]:
    """Return the aliases of each source that has any, by the source's id."""
    return {
        source_id: CompiledAliases(
            aliases=tuple(LocalAlias(**fields) for fields in stored["aliases"]),
            findings=tuple(map(finding_from_json, stored["findings"])),
        )
        for source_id, stored in compiled.metadata.items()
    }
