"""On the real sets, findings that claim harm do it, and those that claim none do not."""

import random
from collections import defaultdict
from itertools import chain, zip_longest

import pytest

from tests.support.harm_oracle import REAL_SETS, gallatin, observed_harms

SAMPLE_SIZE = 30


def sample(is_harmful, seed):
    """Draw from each set and check in turn, or one county's commonest fault would fill it."""
    generator = random.Random(seed)
    by_kind = defaultdict(list)
    for load in REAL_SETS:
        for finding in load().findings:
            if finding.is_harmful == is_harmful:
                by_kind[load.__name__, finding.check].append((load(), finding))
    kinds = [generator.sample(found, len(found)) for found in by_kind.values()]
    generator.shuffle(kinds)
    drawn = list(filter(None, chain.from_iterable(zip_longest(*kinds))))[:SAMPLE_SIZE]
    assert len(drawn) == SAMPLE_SIZE
    return drawn


@pytest.mark.parametrize("seed", [1, 2])
def test_findings_that_claim_harm_misroute_or_lose_a_call(seed):
    unconfirmed = [
        finding.with_harm()
        for data, finding in sample(is_harmful=True, seed=seed)
        if finding.harm not in observed_harms(data, finding)
    ]
    assert unconfirmed == []


@pytest.mark.parametrize("seed", [1, 2])
def test_findings_that_claim_none_harm_no_call(seed):
    harmful = [
        str(finding)
        for data, finding in sample(is_harmful=False, seed=seed)
        if finding.harm != "none" or observed_harms(data, finding)
    ]
    assert harmful == []


@pytest.mark.parametrize("check", ["swapped-sides", "ambiguous-address"])
def test_every_finding_of_a_rare_check_has_its_observed_harm(check):
    data = gallatin()
    findings = [finding for finding in data.findings if finding.check == check]
    assert {finding.is_harmful for finding in findings} == {True, False}
    for finding in findings:
        assert finding.harm in (observed_harms(data, finding) or {"none"}), finding
