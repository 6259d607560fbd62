"""What a review compares."""

import hashlib
import re
import time
from dataclasses import dataclass
from functools import cached_property

from ecrf.model.times import parse_time
from ecrf.provisioning.state.records import HeldUpload, LiveState, apply_changes
from ecrf.routing.settings import RoutingSettings
from ecrf.snapshot.store import SourceIds

# Raise this when the stored files change, so that those of an earlier release are made again.
_FORMAT = 2
# This is how the gate begins a reason about harm that starts later.
_DATED_REASON = re.compile(r"from (\d{4}-\d\d-\d\dT[\d:.]+Z), ")


def _date_of(reason: str) -> str | None:
    match = _DATED_REASON.match(reason)
    return match[1] if match else None


def later_dates(upload: HeldUpload) -> list[str]:
    """Return the dates to come at which the gate found harm, the earliest first."""
    dates = {date for date in map(_date_of, upload.reasons) if date}
    return sorted((date for date in dates if parse_time(date) > time.time()), key=parse_time)


def first_harmful_date(upload: HeldUpload) -> str | None:
    """Return the date at which an upload first does harm, or None if it does some at once."""
    dates = later_dates(upload)
    is_all_later = all(_date_of(reason) in dates for reason in upload.reasons)
    return dates[0] if dates and is_all_later else None


@dataclass(frozen=True)
class Subject:
    """A held upload and the live sources, as they would answer now or at a later date."""

    source: str
    live: SourceIds
    proposed: SourceIds
    date: str | None
    # When one of these passes, a review that was made before it is out of date.
    dates_to_come: list[str]
    routing: RoutingSettings

    @cached_property
    def id(self) -> str:
        """A hash of all that the review depends on."""
        versions = [sorted(sources.items()) for sources in (self.live, self.proposed)]
        content = [_FORMAT, versions, self.date, self.dates_to_come, self.routing.model_dump_json()]
        return hashlib.sha256(repr(content).encode()).hexdigest()[:16]


def subjects_of(upload: HeldUpload, live: LiveState, routing: RoutingSettings) -> list[Subject]:
    """Return the reviews that an upload can have. The first is the one to start with."""
    dates, first = later_dates(upload), first_harmful_date(upload)
    return [
        Subject(
            source=upload.source,
            live=live.sources,
            proposed=apply_changes(live.sources, upload.changes),
            date=date,
            dates_to_come=dates,
            routing=routing,
        )
        for date in dict.fromkeys([first, None, *dates])
    ]
