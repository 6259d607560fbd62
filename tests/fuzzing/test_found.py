"""Run each fuzzing target on its seeds, and on every input that has ever broken it."""

import pytest

from tests.fuzzing.parsers import PARSERS, seeds

# When the fuzzer breaks a parser, add the input here.
FOUND = {"lost": [], "address": [], "legacy": [], "profile": []}


@pytest.mark.parametrize("name", PARSERS)
def test_parser_raises_only_its_own_error(name):
    for content in [*seeds(PARSERS[name]), *FOUND[name]]:
        PARSERS[name](content)
