"""Judging MSAG and ALI records that the GIS data lacks, by calls from their addresses."""

from ecrf.quality.features import RecordFinding
from ecrf.quality.harm.calls import Calls, combine_failures
from ecrf.quality.harm.verdict import Verdict, harmless

# An unmatched address is slow to route. After this many, a street's first record stands for its
# other records that fail the same check.
_MAX_RECORDS_CALLED = 2000

_ROUTES = harmless("calls from the address still route", addresses=1)


class RecordJudge:
    """A record has no position, so it cannot be shown to reach the wrong agency."""

    def __init__(self, calls: Calls) -> None:
        self._calls = calls
        self._by_address: dict[tuple[tuple[str, str], ...], Verdict | None] = {}
        self._by_street: dict[tuple[str, str], Verdict] = {}

    def judge(self, finding: RecordFinding) -> Verdict:
        if not finding.calls:
            return harmless("the record gives no address from which to try a call")
        street = finding.check, finding.cause
        if len(self._by_address) >= _MAX_RECORDS_CALLED and street in self._by_street:
            return self._by_street[street]
        failure = combine_failures(map(self._call, finding.calls))
        verdict = failure._replace(addresses=1) if failure else _ROUTES
        self._by_street.setdefault(street, verdict)
        return verdict

    def _call(self, address: dict[str, str]) -> Verdict | None:
        key = tuple(address.items())
        if key not in self._by_address:
            calls = self._calls
            match = calls.router.book.search_typed(address, at=calls.at)
            subject = f"number {address['HNO']}" if "HNO" in address else "this street"
            self._by_address[key] = calls.unplaced_misrouting(match, subject)
        return self._by_address[key]
