"""Each kind of generated upload once. `make bench ARGS=gate` tries 400, with another seed."""

import pytest

from tests.support.data.uploads.counties import four_psaps, gallatin
from tests.support.data.uploads.harmful import HARMFUL
from tests.support.data.uploads.ordinary import ORDINARY
from tests.support.data.uploads.trials import run_trials
from tests.support.gate import GateBench


@pytest.mark.parametrize(("county", "step"), [(four_psaps, 1), (gallatin, 4)])
@pytest.mark.parametrize("kinds", [HARMFUL, ORDINARY], ids=["harmful", "ordinary"])
def test_harmful_uploads_are_held_and_ordinary_ones_are_not(tmp_path, county, step, kinds):
    is_harmful, numbers = kinds is HARMFUL, range(0, len(kinds), step)
    bench = GateBench(tmp_path)
    trials = list(run_trials(bench, county(), is_harmful=is_harmful, numbers=numbers, seed=1))
    assert len(trials) == len(numbers)
    assert [trial for trial in trials if bool(trial.reasons) != is_harmful] == []
