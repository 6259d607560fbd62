"""The JSON of the Findings view. Each function reads only the rows of the page that it gives."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from ecrf.model.problems import HARMS
from ecrf.model.times import format_time
from ecrf.quality.reports.report import HARM_HEADINGS, advice_for, as_json, lists_faults
from ecrf.snapshot.store import version_id
from ecrf.workbench.findings.exceptions import MarkedException
from ecrf.workbench.findings.matching import NOT_EXCEPTED, ExceptedTable
from ecrf.workbench.findings.selection import Selection
from ecrf.workbench.findings.table import NO_KEY, Numbers

PAGE_ROWS = 50
_IDS_IN_LIST = 5
# Fewer findings than this are quicker to read than to have summed up.
_MIN_FINDINGS_OF_MAIN_CAUSE = 10

Json = dict[str, Any]


def list_findings(selection: Selection, offset: int) -> Json:
    """Return the counts, the groups, and one page of the chosen findings in the report's order."""
    table, overview, rows = selection.table, selection.table.overview, selection.rows
    offset = _within(offset, len(rows))
    in_scope = selection.count_by_finding(selection.is_in_scope) > 0
    checks = [overview.checks[code] for code in np.unique(table.checks[in_scope])]
    cause_counts = np.bincount(table.causes, selection.counts).astype(int)
    has_every_source = selection.sources == table.source_names
    return {
        "version": version_id(overview.sources),
        "checked_at": format_time(int(overview.checked_at)),
        "caveat": overview.caveat,
        "without_field_checks": [
            name for name in overview.without_field_checks if name in selection.sources
        ],
        # These are not counted for each source.
        "excepted_in_data": sum(overview.excepted_in_data.values()) if has_every_source else None,
        "counts": selection.totals(),
        "checks": [{"check": check, "title": advice_for(check).title} for check in checks],
        "layers": sorted(overview.layers[code] for code in np.unique(table.layers[in_scope])),
        "chosen": int(selection.counts.sum()),
        "groups": _groups(selection),
        "page": {"offset": offset, "limit": PAGE_ROWS, "total": len(rows)},
        "findings": [
            _finding(selection, row) | {"count_of_cause": int(cause_counts[table.causes[row]])}
            for row in rows[offset : offset + PAGE_ROWS].tolist()
        ],
    }


def _within(offset: int, total: int) -> int:
    """A page that an exception or an upload has emptied gives way to the last page."""
    return offset if offset < total else max(0, total - 1) // PAGE_ROWS * PAGE_ROWS


def _groups(selection: Selection) -> list[Json]:
    """There is a group for each harm and check."""
    table, rows = selection.table, selection.rows
    checks, counts = table.overview.checks, selection.counts[rows]
    codes = table.harms[rows] * len(checks) + table.checks[rows]
    totals, critical, addresses = (
        np.bincount(codes, weights)
        for weights in (counts, counts * table.is_critical[rows], table.addresses[rows])
    )
    groups = []
    # A group's rows mostly follow one another, so few of them have to be looked at.
    for code in dict.fromkeys(codes[np.flatnonzero(np.diff(codes, prepend=-1))].tolist()):
        harm, check = HARMS[code // len(checks)], checks[code % len(checks)]
        groups.append(
            {
                "harm": harm,
                "heading": HARM_HEADINGS[harm],
                "check": check,
                "title": advice_for(check).title,
                "advice": advice_for(check).fix,
                "count": int(totals[code]),
                "critical": int(critical[code]),
                "addresses": int(addresses[code]),
                "main_cause": _main_cause(selection, rows[codes == code]),
            }
        )
    return groups


def _main_cause(selection: Selection, rows: Numbers) -> Json | None:
    """Describe the cause that many harmful findings share, if it accounts for most of a group.

    The effect is that of the first of them.
    """
    table, causes = selection.table, selection.table.causes[rows]
    counts = np.bincount(causes, selection.counts[rows])
    of_cause, count = rows[causes == counts.argmax()], int(counts.max())
    is_main = len(of_cause) >= _MIN_FINDINGS_OF_MAIN_CAUSE and count > counts.sum() / 2
    if not is_main or not table.is_harmful[rows[0]]:
        return None
    first = table.finding(int(of_cause[0]))
    return {"cause": first.cause, "count": count, "effect": first.effect}


def _finding(selection: Selection, row: int) -> Json:
    table, faults = selection.table, selection.chosen_faults(row)
    finding = table.narrowed(row, faults)
    # A search may have chosen one feature of many.
    is_one_feature = len(faults) == 1 and lists_faults(finding)
    return as_json(finding, _IDS_IN_LIST) | {
        "id": table.id_of(row),
        "title": advice_for(finding.check).title,
        "sources": selection.sources_of(row),
        "faults": int(selection.counts[row]),
        "excepted": int(table.weights[faults][~selection.is_open[faults]].sum()),
        "feature": faults[0] - table.faults_of(row).start if is_one_feature else None,
        "label": table.labels[faults[0]].as_py() if is_one_feature else "",
    }


def describe_finding(selection: Selection, row: int) -> Json:
    """Return one finding in full. The selection must have all of its faults."""
    table, faults = selection.table, selection.table.faults_of(row)
    finding, sources = table.finding(row), selection.sources_of(row)
    listed = [fault for fault in faults if table.keys[fault] != NO_KEY]
    has_features = lists_faults(finding) and len(faults) > 1
    first_place = table.place(faults[0])
    cause = table.faults_of_cause(row)
    is_markable = selection.is_open & (table.keys != NO_KEY)
    description = _finding(selection, row) | {
        "ids": finding.ids,
        "heading": HARM_HEADINGS[HARMS[table.harms[row]]],
        "is_shared": len(table.ownerships_of(faults[:1])) > len(sources),
        "is_lasting": bool(table.is_lasting[listed].all()),
        "unlisted": int(table.weights[faults].sum() - table.weights[listed].sum()),
        "open_of_cause": int(is_markable[cause.start : cause.stop].sum()),
        "exceptions": list(map(_exception, selection.exceptions_on(faults))),
        "features": [_feature(selection, fault) for fault in listed] if has_features else [],
    }
    if description["latitude"] is None and not math.isnan(first_place.latitude):
        description |= {"latitude": first_place.latitude, "longitude": first_place.longitude}
    return description


def _feature(selection: Selection, fault: int) -> Json:
    return {
        "id": selection.table.feature_ids[fault].as_py(),
        "label": selection.table.labels[fault].as_py(),
        "is_excepted": not selection.is_open[fault],
    }


def _exception(exception: MarkedException) -> Json:
    return {
        "id": exception.id,
        "source": exception.source,
        "reason": exception.reason,
        "user": exception.user,
        "at": format_time(int(exception.at)),
        "check": exception.check,
        "title": advice_for(exception.check).title,
        "layer": exception.layer,
        "message": exception.message,
        "label": exception.label,
        "marked": len(exception.keys),
    }


def list_exceptions(excepted: ExceptedTable, sources: Collection[str] | None, offset: int) -> Json:
    """Return a page of exceptions: first those that match nothing now, and then the latest."""
    table, exceptions = excepted.table, excepted.exceptions
    covered = np.flatnonzero(excepted.covered_by != NOT_EXCEPTED)
    counts = np.bincount(excepted.covered_by[covered], minlength=len(exceptions)).tolist()
    finding_rows = np.zeros(len(exceptions), int)
    finding_rows[excepted.covered_by[covered]] = table.finding_of_fault[table.owned_faults[covered]]
    own = [n for n, each in enumerate(exceptions) if sources is None or each.source in sources]
    own.sort(key=lambda n: (counts[n] > 0, -n))
    offset = _within(offset, len(own))
    return {
        "unmatched": sum(not counts[n] for n in own),
        "page": {"offset": offset, "limit": PAGE_ROWS, "total": len(own)},
        "exceptions": [
            _exception(exceptions[n])
            | {"matched": counts[n], "finding": table.id_of(finding_rows[n]) if counts[n] else None}
            for n in own[offset : offset + PAGE_ROWS]
        ],
    }
