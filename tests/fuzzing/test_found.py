"""The fuzzer's seeds, and any input with which it breaks a parser."""

import pytest

from tests.fuzzing.parsers import PARSERS, seeds

FOUND = {"lost": [], "address": [], "legacy": [], "profile": []}


@pytest.mark.parametrize("name", PARSERS)
def test_parser_raises_only_its_own_error(name):
    for content in [*seeds(PARSERS[name]), *FOUND[name]]:
        PARSERS[name](content)
