"""Choosing the faults that a user may see and has asked for, and counting them."""

from collections import defaultdict
from collections.abc import Collection
from typing import Literal, TypedDict

import numpy as np
from pydantic import Field

from ecrf.model.problems import HARMS, Harm, Severity
from ecrf.model.settings import Settings
from ecrf.workbench.findings.exceptions import MarkedException
from ecrf.workbench.findings.matching import NOT_EXCEPTED, ExceptedTable
from ecrf.workbench.findings.search import faults_with_words
from ecrf.workbench.findings.table import NO_KEY, Flags, Numbers


class Filter(Settings):
    """Which findings are wanted. The fields are the parameters of a link and of a request."""

    source: str | None = None
    severity: Severity | None = None
    harm: Harm | None = None
    check: str | None = None
    layer: str | None = None
    status: Literal["open", "excepted", "all"] = "open"
    q: str = Field(default="", max_length=200)


class Counts(TypedDict):
    """Numbers of faults. Those that are excepted are in none of the first three."""

    total: int
    critical: int
    harmful: int
    excepted: int


def _is_named(codes: Numbers, names: list[str], name: str) -> Flags:
    is_named: Flags = codes == (names.index(name) if name in names else -1)
    return is_named


class Selection:
    """The faults that pass a filter, among those of some sources, or with None, of all.

    A fault that several of the sources share is open until each of them has excepted it.
    """

    def __init__(
        self, excepted: ExceptedTable, sources: Collection[str] | None, wanted: Filter
    ) -> None:
        table = self.table = excepted.table
        self.excepted = excepted
        self.wanted = wanted
        is_source_in_scope = [
            (sources is None or name in sources) and wanted.source in (None, name)
            for name in table.source_names
        ]
        self.sources = np.array(table.source_names, object)[is_source_in_scope].tolist()
        # This has an entry for each ownership, and the other flags have one for each fault.
        self.is_own: Flags = np.array(is_source_in_scope, bool)[table.owners]
        self.is_in_scope = self._faults_of(self.is_own)
        self.is_open = self._faults_of(self.is_own & (excepted.covered_by == NOT_EXCEPTED))

        self.is_chosen = self.is_in_scope & self._chosen_findings()[table.finding_of_fault]
        if wanted.status != "all":
            self.is_chosen &= self.is_open == (wanted.status == "open")
        for has_word in faults_with_words(table, wanted.q):
            self.is_chosen &= has_word
        # For each finding, how many of its faults are chosen.
        self.counts = self.count_by_finding(self.is_chosen)
        self.rows: Numbers = np.flatnonzero(self.counts)

    def _faults_of(self, ownerships: Flags) -> Flags:
        flags = np.zeros(len(self.table.keys), bool)
        flags[self.table.owned_faults[ownerships]] = True
        return flags

    def _chosen_findings(self) -> Flags:
        table, wanted = self.table, self.wanted
        is_chosen = np.ones(len(table), bool)
        if wanted.severity:
            is_chosen &= table.is_critical == (wanted.severity == "critical")
        if wanted.harm:
            is_chosen &= table.harms == HARMS.index(wanted.harm)
        if wanted.check:
            is_chosen &= _is_named(table.checks, table.overview.checks, wanted.check)
        if wanted.layer:
            is_chosen &= _is_named(table.layers, table.overview.layers, wanted.layer)
        return is_chosen

    def count_by_finding(self, faults: Flags) -> Numbers:
        table = self.table
        return np.bincount(table.finding_of_fault, table.weights * faults, len(table)).astype(int)

    def totals(self) -> Counts:
        """Count the faults of the sources, whatever else the filter says."""
        table, still_open = self.table, self.count_by_finding(self.is_open)
        return Counts(
            total=int(still_open.sum()),
            critical=int(still_open[table.is_critical].sum()),
            harmful=int(still_open[table.is_harmful].sum()),
            excepted=int(table.weights[self.is_in_scope & ~self.is_open].sum()),
        )

    def chosen_faults(self, row: int) -> list[int]:
        faults = self.table.faults_of(row)
        chosen: list[int] = (
            np.flatnonzero(self.is_chosen[faults.start : faults.stop]) + faults.start
        ).tolist()
        return chosen

    def _ownerships(self, faults: range) -> Numbers:
        """Return the ownerships of some faults by the sources in scope."""
        ownerships = self.table.ownerships_of(faults)
        return np.flatnonzero(self.is_own[ownerships.start : ownerships.stop]) + ownerships.start

    def sources_of(self, row: int) -> list[str]:
        """Return the sources in scope that a finding belongs to. Its faults all have the same."""
        owners = self.table.owners[self._ownerships(self.table.faults_of(row)[:1])]
        return [self.table.source_names[owner] for owner in owners]

    def exceptions_on(self, faults: range) -> list[MarkedException]:
        positions = np.unique(self.excepted.covered_by[self._ownerships(faults)])
        return [self.excepted.exceptions[each] for each in positions if each != NOT_EXCEPTED]

    def markable(self, faults: range) -> dict[str, list[int]]:
        """Return those of some faults that each source in scope has yet to except."""
        table, ownerships = self.table, self._ownerships(faults)
        by_source = defaultdict(list)
        for ownership in ownerships[self.excepted.covered_by[ownerships] == NOT_EXCEPTED]:
            fault = int(table.owned_faults[ownership])
            if table.keys[fault] != NO_KEY:
                by_source[table.source_names[table.owners[ownership]]].append(fault)
        return by_source


def counts_by_source(excepted: ExceptedTable) -> dict[str, Counts]:
    """Return what `Selection.totals` gives for each source, in one pass over the faults."""
    table = excepted.table
    findings = table.finding_of_fault[table.owned_faults]
    weights, is_open = table.weights[table.owned_faults], excepted.covered_by == NOT_EXCEPTED

    def count(flags: Flags) -> list[int]:
        counts = np.bincount(table.owners, weights * flags, len(table.source_names))
        return [int(each) for each in counts]

    total, excepted_count = count(is_open), count(~is_open)
    critical = count(is_open & table.is_critical[findings])
    harmful = count(is_open & table.is_harmful[findings])
    return {
        name: Counts(
            total=total[n], critical=critical[n], harmful=harmful[n], excepted=excepted_count[n]
        )
        for n, name in enumerate(table.source_names)
    }
