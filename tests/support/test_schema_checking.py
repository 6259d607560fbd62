"""Every LoST response that a test reads is checked against the schemas, if they are here."""

import pytest
from lxml import etree

from tests.support import lost
from tests.support.outside import SHARED


def test_responses_are_checked_against_the_schemas(demo):
    if not (SHARED / "protocol" / "schemas").exists():
        pytest.skip("../shared/protocol/schemas is absent, so NO test checks a response's schema")
    body = demo.post(lost.find_service(lost.point(41.281, -99.839))).body
    assert b" expires=" in body
    with pytest.raises(etree.DocumentInvalid):
        lost.Reply(body.replace(b" expires=", b" expired="))
