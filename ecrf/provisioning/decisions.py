"""Dividing changed sources into those that go live and those that are held."""

from typing import TYPE_CHECKING, NamedTuple

from ecrf.provisioning.state import Held, SourceChanges, apply_changes
from ecrf.snapshot.store import SourceIds, version_id

if TYPE_CHECKING:
    from ecrf.provisioning.gate.judge import Gate

MAX_REASONS = 20


class GateDecision(NamedTuple):
    """The sources that may be live, and the changes that are held back, if any."""

    accepted: SourceIds
    held: Held | None


def decide(gate: "Gate", live: SourceIds, changes: SourceChanges) -> GateDecision:
    """Divide changes to the live sources into those that may go live and those that are held.

    The changes are first judged together, because two stewards may move one border. If that
    fails, each is judged alone, so that one steward's fault holds back no other steward.
    """
    proposed = apply_changes(live, changes)
    reasons = gate.reasons_to_hold(live, proposed, live)
    if not reasons:
        return GateDecision(accepted=proposed, held=None)

    harmless = _find_harmless_changes(gate, live, changes)
    accepted = apply_changes(live, harmless)
    if accepted != live:
        # The rest is judged again, against the data that it would replace.
        reasons = gate.reasons_to_hold(accepted, proposed, accepted)
        if not reasons:
            return GateDecision(accepted=proposed, held=None)

    held = Held(
        changes={name: new_id for name, new_id in changes.items() if name not in harmless},
        version=version_id(proposed),
        reasons=reasons[:MAX_REASONS],
        diff=gate.describe(accepted, proposed),
    )
    return GateDecision(accepted=accepted, held=held)


def _find_harmless_changes(gate: "Gate", live: SourceIds, changes: SourceChanges) -> SourceChanges:
    """Return the changes that pass one at a time, each on top of those that passed before it.

    The changes have failed as a whole, so at least one of them is always left over.
    """
    a_source_is_gone = None in changes.values()
    accepted = live
    harmless: SourceChanges = {}
    for name, new_id in changes.items():
        if len(harmless) == len(changes) - 1:
            break
        if a_source_is_gone and name not in live:
            # The new source may be part of the one that is gone. While that removal is held,
            # the two would lie on top of each other.
            continue
        candidate = apply_changes(accepted, {name: new_id})
        if not gate.reasons_to_hold(accepted, candidate, accepted):
            accepted = candidate
            harmless[name] = new_id
    return harmless
