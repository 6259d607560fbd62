"""Reading a feed so that the result is a version that the server really had.

Pages are no snapshot: an edit can fall between two of them, or between two layers. Where the server
says when it was last edited, a read is whole if that is the same before and after. Elsewhere it is
whole if two reads in a row agree, since every feature then had that value between the two.
"""

import hashlib
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from time import sleep
from typing import NamedTuple, Protocol

from ecrf.model.problems import Finding
from ecrf.model.text import list_some
from ecrf.sources.readers.feeds.connection import Connection
from ecrf.sources.readers.feeds.download import DownloadedLayer

NOTICE_CHECK = "feed-notice"
MAX_READS = 5
# Edits come in bursts, so the wait after each spoilt read is this much longer than the last.
_PAUSE_SECONDS = 0.5

# Called with what is being done. It also shows that a long download is not stuck.
Announce = Callable[[str], None]


class ReadSpoilt(Exception):
    """The features of one read do not add up, as after an edit. The message says how."""


class Download:
    """What one read of a feed gave.

    Layers that share a name are all kept, as files in different folders are, unless they are the
    same. A map often shows one layer twice, for two ranges of scale.
    """

    def __init__(self, layers: Iterable[DownloadedLayer], findings: list[Finding]) -> None:
        distinct: dict[str, DownloadedLayer] = {}
        for layer in layers:
            distinct.setdefault(layer.digest, layer)
        name_counts = Counter(layer.name for layer in distinct.values())
        self.layers = [
            layer if name_counts[layer.name] > 1 else replace(layer, part="")
            for layer in distinct.values()
        ]
        self.findings = findings
        self.layer_digests = list(distinct)
        content = ([layer.part for layer in self.layers], self.layer_digests, findings)
        self.digest = hashlib.sha256(repr(content).encode()).hexdigest()


class Feed(Protocol):
    """A client of one protocol. Its methods raise InputError if the server fails."""

    connection: Connection

    def describe(self) -> str | None:
        """Learn which layers there are now.

        Return an edit mark, which changes with every edit, or None if the server has none.
        """

    def download(self) -> Download:
        """Read the layers that `describe` last found. Raises ReadSpoilt."""


class FeedStamp(NamedTuple):
    """What is kept of one poll, to save work in the next."""

    digest: str
    edit_mark: str | None


class Poll(NamedTuple):
    stamp: FeedStamp
    download: Download | None  # None if the edit mark shows that nothing has changed


def notice(subject: str, message: str) -> Finding:
    """`subject` is the name of a layer, or of the source."""
    return Finding(NOTICE_CHECK, "warning", subject, message)


def filter_notice(source_name: str, parameters: Collection[str]) -> list[Finding]:
    """Report the filters that came with a pasted URL. Applying one by accident would lose data."""
    message = (
        f"the filter in the url ({', '.join(parameters)}) is not applied: all features are read"
    )
    return [notice(source_name, message)] if parameters else []


def count_notice(source_name: str, layers: Iterable[DownloadedLayer]) -> list[Finding]:
    """Report the layers that would look just the same if the server had left off their ends."""
    names = [layer.name for layer in layers if not layer.is_counted]
    message = (
        f"the service does not say how many features there are in {list_some(names)}, so a limit"
        " on the total would go unnoticed. Compare the numbers read with the publisher's"
    )
    return [notice(source_name, message)] if names else []


def poll(feed: Feed, last: FeedStamp | None) -> Poll:
    """Read a feed whole, unless it is as it was at the `last` poll. Raises InputError."""
    try:
        return _poll(feed, last)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise feed.connection.error(
            f"the service's answer is not what its protocol prescribes ({error!r}); check the url"
        ) from None


def _poll(feed: Feed, last: FeedStamp | None) -> Poll:
    mark = feed.describe()
    if last and mark and mark == last.edit_mark:
        return Poll(last, download=None)
    reader = _Reader(feed, last)
    reason = ""
    for reads in range(1, MAX_READS + 1):
        try:
            if whole := reader.read(mark):
                return whole
        except ReadSpoilt as spoilt:
            reason = str(spoilt)
            if reads < MAX_READS:
                sleep(reads * _PAUSE_SECONDS)
                mark = feed.describe()
    raise feed.connection.error(
        "the data changed while it was read, or the service pages it unreliably"
        f" (read {MAX_READS} times): {reason}"
    )


class _Reader:
    """Reads a feed several times. It keeps only a summary of each read, to save memory."""

    def __init__(self, feed: Feed, last: FeedStamp | None) -> None:
        self._feed = feed
        # What the last poll proved whole need not be proved again.
        self._whole_digest = last.digest if last else None
        self._previous: _Summary | None = None

    def read(self, mark: str | None) -> Poll | None:
        """Return None if another read must confirm this one. Raises ReadSpoilt."""
        download = self._feed.download()
        result = Poll(FeedStamp(download.digest, mark), download)
        if mark:
            if self._feed.describe() != mark:
                raise ReadSpoilt("it was edited")
            return result
        previous, self._previous = self._previous, _Summary.of(download)
        if download.digest in (self._whole_digest, previous and previous.digest):
            return result
        if previous:
            raise ReadSpoilt(self._previous.describe_change(previous))
        return None


class _LayerSummary(NamedTuple):
    name: str
    feature_count: int
    digest: str


class _Summary(NamedTuple):
    """What is kept of a read, to compare with the next."""

    digest: str
    layers: list[_LayerSummary]

    @staticmethod
    def of(download: Download) -> "_Summary":
        layers = [
            _LayerSummary(layer.name, len(layer.ids), digest)
            for layer, digest in zip(download.layers, download.layer_digests, strict=True)
        ]
        return _Summary(download.digest, layers)

    def describe_change(self, before: "_Summary") -> str:
        for old, new in zip(before.layers, self.layers, strict=False):
            if old.name == new.name and old.feature_count != new.feature_count:
                counts = f"{old.feature_count:,} features, and then {new.feature_count:,}"
                return f"layer {new.name} gave {counts}"
            if old.name == new.name and old.digest != new.digest:
                return f"layer {new.name} was different each time"
        return "its list of layers changed"
