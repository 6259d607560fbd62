"""Making seeded uploads and showing them to the gate. An upload's label is that of its edits."""

import random
from typing import NamedTuple

from tests.support.data.uploads import ordinary
from tests.support.data.uploads.harmful import HARMFUL
from tests.support.data.uploads.ordinary import ORDINARY

# A mistake often arrives along with honest work.
_EDITS_BESIDE_A_MISTAKE = (ordinary.new_houses, ordinary.renamed_streets, ordinary.new_export)


class Trial(NamedTuple):
    number: int
    edits: list[str]
    reasons: list[str]


def _choose_edits(rng, number, is_harmful):
    if is_harmful:
        beside = [edit for edit in _EDITS_BESIDE_A_MISTAKE if rng.random() < 0.3]
        return [*beside, HARMFUL[number % len(HARMFUL)]]
    # Each kind of edit is made in turn, alone or with a few others or with nearly all.
    own, chance = ORDINARY[number % len(ORDINARY)], rng.choice([0, 0.3, 0.6, 0.9])
    return [edit for edit in ORDINARY if edit is own or rng.random() < chance]


def run_trials(bench, county, *, is_harmful, numbers, seed):
    """Yield the gate's verdict on each upload. The same number and seed give the same upload."""
    live, gate = bench.add(county=county.copy()), bench.gate()
    for number in numbers:
        rng = random.Random(f"{seed} {is_harmful} {number}")
        upload, edits = county.copy(), _choose_edits(rng, number, is_harmful)
        for edit in edits:
            edit(upload, rng)
        proposed = bench.add(county=upload, **upload.other_sources)
        reasons = gate.reasons_to_hold(live, proposed, live)
        bench.store.close_all_but(live)
        bench.store.prune(keep_sources=live.values(), keep_compiled=[live])
        yield Trial(number, [edit.__name__ for edit in edits], reasons)
