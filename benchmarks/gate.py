"""How many harmful uploads the gate holds, and how many ordinary ones. ECRF_SEED sets the seed."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.data.uploads.counties import four_psaps, gallatin
from tests.support.data.uploads.trials import run_trials
from tests.support.gate import GateBench

# This many of each label are made from each of the two counties.
UPLOADS = 100
SEED = 2027


def gate(work: Path) -> dict[str, float]:
    seed, figures = int(os.environ.get("ECRF_SEED", SEED)), {}
    work.mkdir(parents=True, exist_ok=True)
    for name, county in (("made-up county", four_psaps()), ("Gallatin", gallatin())):
        for label, is_harmful in (("harmful", True), ("ordinary", False)):
            held = 0
            with TemporaryDirectory(dir=work) as folder:
                bench, numbers = GateBench(Path(folder)), range(UPLOADS)
                trials = run_trials(
                    bench, county, is_harmful=is_harmful, numbers=numbers, seed=seed
                )
                for trial in trials:
                    held += bool(trial.reasons)
                    if bool(trial.reasons) != is_harmful:
                        print(f"{name}, {label}, judged wrongly: {trial}", flush=True)
            figures[f"{name}: {label} uploads held, of {UPLOADS}"] = held
    return figures
