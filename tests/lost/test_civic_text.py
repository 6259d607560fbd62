"""The fast path and the general reader both read an element's text as a token (RFC 5139)."""

import re

from hypothesis import given
from hypothesis import strategies as st

from ecrf.lost.read_request import read_request
from tests.support.lost import civic, find_service

ELEMENTS = st.sampled_from(["A1", "A3", "RD", "STS", "HNO", "HNP", "UNIT"])


@given(st.dictionaries(ELEMENTS, st.text("ab é&\t\n\xa0", max_size=4), min_size=1, max_size=3))
def test_white_space_is_collapsed(sent):
    expected = {name: re.sub("[ \t\n\xa0]+", " ", text).strip(" ") for name, text in sent.items()}
    assert read_request(find_service(civic(**sent))).place == expected
