"""Dividing changed sources into those that go live and those that are held.

Changes that arrive together are judged together first. If that fails, each is judged alone, so that
one steward's fault holds back no other steward. What still fails is tried with its neighbours'
waiting changes, because two stewards may move one border with separate uploads.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely

from ecrf.model.geodesy import Geometry
from ecrf.model.layers import Kind, geometries
from ecrf.provisioning.gate.settings import MAX_REASONS
from ecrf.provisioning.shapefile_parts import find_mismatched_parts
from ecrf.provisioning.state.history import accepted_sources
from ecrf.provisioning.state.records import (
    HeldUpload,
    LiveState,
    SourceChanges,
    apply_changes,
    changes_of,
)
from ecrf.snapshot.checksums import DamagedFile
from ecrf.snapshot.store import SourceIds, Store, version_id

if TYPE_CHECKING:  # `UpdateJob.run` says why the gate is not imported here.
    from ecrf.provisioning.gate.judge import Gate

# Each attempt costs a whole comparison, and very many sources can fail at once.
_MAX_JOINT_ATTEMPTS = 12
# Sources whose boxes are this near, about a kilometre, are neighbours.
_NEIGHBOUR_DEGREES = 0.01
# This marks a reason that is about a joint attempt. It is in the past tense, so that it stays true
# if the other upload is rejected.
_TRIED_TOGETHER = "when it was tried together with the matching upload of "


class Decision(NamedTuple):
    """The sources that may be live, and all that is held from then on."""

    sources: SourceIds
    held: list[HeldUpload]


class Decider:
    """Decides about changes. It remembers the gate's verdicts, so deciding again costs little."""

    def __init__(self, gate: "Gate", store: Store) -> None:
        self._gate = gate
        self._store = store
        self._reasons: dict[str, list[str]] = {}
        self._boxes: dict[str, Geometry] = {}

    def decide(self, live: LiveState, changes: SourceChanges) -> Decision:
        """Judge changes to the live sources. Each replaces any held upload of the same source."""
        replaced = [upload for upload in live.held if not changes.keys().isdisjoint(upload.changes)]
        still_held = [upload for upload in live.held if upload not in replaced]
        waiting = {
            name: source_id
            for name, source_id in (changes_of(replaced) | changes).items()
            if source_id != live.sources.get(name)
        }

        sources = live.sources
        # A removal is judged last, since a source that has just arrived may make up for it.
        singly = [[name] for name in sorted(waiting, key=lambda name: waiting[name] is None)]
        for names in [list(waiting), *singly]:
            attempt = {name: waiting[name] for name in names if name in waiting}
            if attempt and not self._reasons_to_hold(live, sources, attempt):
                sources = apply_changes(sources, attempt)
                waiting = {name: waiting[name] for name in waiting.keys() - attempt.keys()}

        pending = changes_of([upload for upload in still_held if not upload.is_final]) | waiting
        failed_attempts = []
        for names in islice(self._joint_attempts(sources, waiting, pending), _MAX_JOINT_ATTEMPTS):
            attempt = {name: pending[name] for name in names}
            if self._reasons_to_hold(live, sources, attempt):
                failed_attempts.append(attempt)
            else:
                sources = apply_changes(sources, attempt)
        waiting = {name: new_id for name, new_id in waiting.items() if new_id != sources.get(name)}
        held = [
            upload for upload in still_held if apply_changes(sources, upload.changes) != sources
        ]

        for name, group in self._group_replacements(sources, waiting).items():
            # The data that it would replace may have changed since it was first judged.
            if reasons := self._reasons_to_hold(live, sources, group):
                held.append(self._hold(live, sources, name, group, reasons))
            else:
                sources = apply_changes(sources, group)
        held = [self._with_joint_reason(live, sources, upload, failed_attempts) for upload in held]
        return Decision(sources, sorted(held, key=lambda upload: upload.source))

    def _with_joint_reason(
        self, live: LiveState, sources: SourceIds, upload: HeldUpload, attempts: list[SourceChanges]
    ) -> HeldUpload:
        """If a neighbour's upload closes this one's gap or overlap, say why the two still fail."""
        for attempt in attempts:
            others = {name: attempt[name] for name in attempt if name not in upload.changes}
            if len(others) != 1 or upload.source not in attempt:
                continue
            alone, theirs, together = (
                self._reasons_to_hold(live, sources, changes)
                for changes in (upload.changes, others, attempt)
            )
            if not together or set(alone) <= set(together):
                continue  # The other upload mends nothing.
            tried = _TRIED_TOGETHER + next(iter(others))
            if new := [reason for reason in together if reason not in (*alone, *theirs)]:
                joint_reason = f"{new[0]}, {tried}"
            elif set(alone).isdisjoint(together):
                # What is wrong with another steward's upload is not for this one to see.
                joint_reason = f"it failed only for a fault of the other upload, {tried}"
            else:
                continue  # Its own reasons say why.
            own = [reason for reason in upload.reasons if _TRIED_TOGETHER not in reason]
            return replace(upload, reasons=[*own, joint_reason])
        return upload

    def _reasons_to_hold(
        self, live: LiveState, before: SourceIds, changes: SourceChanges
    ) -> list[str]:
        after = apply_changes(before, changes)
        accepted = accepted_sources(live.histories, before)
        key = repr([sorted(sources.items()) for sources in (before, after, accepted)])
        if key not in self._reasons:
            try:
                self._reasons[key] = self._find_reasons(before, after, accepted)
            except DamagedFile as damage:
                self._reasons[key] = [f"it cannot be compared with the live data, as {damage}"]
        return self._reasons[key]

    def _find_reasons(self, before: SourceIds, after: SourceIds, accepted: SourceIds) -> list[str]:
        if before == after:
            return []
        if not after:
            return ["it leaves no data at all"]
        store = self._store
        mismatches = [
            reason
            for name in sorted(before.keys() & after.keys())
            if before[name] != after[name] and store.has_whole_source(before[name])
            for reason in find_mismatched_parts(
                store.source(before[name]), store.source(after[name])
            )
        ]
        return mismatches + self._gate.reasons_to_hold(before, after, accepted)

    def _hold(
        self,
        live: LiveState,
        sources: SourceIds,
        name: str,
        changes: SourceChanges,
        reasons: list[str],
    ) -> HeldUpload:
        proposed = apply_changes(sources, changes)
        diff: dict[str, Any]
        try:
            diff = self._gate.describe(sources, proposed)
        except DamagedFile:
            diff = {}
        if len(reasons) > MAX_REASONS:
            reasons = [*reasons[: MAX_REASONS - 1], "it does more harm than can be listed here"]
        earlier_ids = [upload.id for upload in live.held if upload.changes == changes]
        return HeldUpload(
            source=name,
            changes=changes,
            id=earlier_ids[0] if earlier_ids else version_id(proposed),
            reasons=reasons,
            diff=diff,
            judged_against=version_id(sources),
        )

    def _joint_attempts(
        self, sources: SourceIds, waiting: SourceChanges, pending: SourceChanges
    ) -> Iterator[list[str]]:
        """Yield each waiting source with all its pending neighbours, and then with each of them."""
        if len(pending) < 2 or not waiting:
            return
        boxes = {
            name: self._box(source_id).union(self._box(sources.get(name)))
            for name, source_id in pending.items()
        }
        for name in sorted(waiting):
            neighbours = [
                other
                for other in sorted(pending)
                if other != name and boxes[name].dwithin(boxes[other], _NEIGHBOUR_DEGREES)
            ]
            if len(neighbours) > 1:
                yield [name, *neighbours]
            yield from ([name, neighbour] for neighbour in neighbours)

    def _group_replacements(
        self, sources: SourceIds, waiting: SourceChanges
    ) -> dict[str, SourceChanges]:
        """Give each change a group of its own, but put a removal with the source that replaces it.

        Accepting either alone would leave both sources live, or neither.
        """
        groups = {name: {name: source_id} for name, source_id in sorted(waiting.items())}
        added = [name for name in groups if name not in sources]
        for gone in [name for name in groups if waiting[name] is None]:
            for name in added:
                old_box, new_box = self._box(sources[gone]), self._box(waiting[name])
                if old_box.intersects(new_box.centroid) or new_box.intersects(old_box.centroid):
                    groups[name] |= groups.pop(gone)
                    break
        return groups

    def _box(self, source_id: str | None) -> Geometry:
        """Return the bounding box of a source's features, which is empty if there is no source."""
        if source_id is None or not self._store.has_whole_source(source_id):
            return shapely.Polygon()
        if source_id not in self._boxes:
            source = self._store.source(source_id)
            parts = [
                geometries(layer.table)
                for kind in (Kind.BOUNDARIES, Kind.PROVISIONING, Kind.CENTERLINES)
                for layer in source.layers(kind, ["geometry"])
            ]
            parts += [
                shapely.points(layer.table["x"].to_numpy(), layer.table["y"].to_numpy())
                for layer in source.layers(Kind.ADDRESS_POINTS, ["x", "y"])
                if len(layer.table)
            ]
            features = np.concatenate([np.zeros(0, object), *parts])
            self._boxes[source_id] = shapely.geometrycollections(features).envelope
        return self._boxes[source_id]
