"""Our extension of findService, as a client that reads docs/lost.md would use it."""

import pytest

from tests.support.county import COURTHOUSE, DEMO
from tests.support.lost import VALIDATING, civic, elements_of
from tests.support.servers import InProcess

OWN = "urn:ecrf:xml:ns:lostExt1"


def ask(ecrf, content, **attributes):
    typed = f'<typedAddress xmlns="{OWN}">{content}</typedAddress>'
    return ecrf.find(civic(**COURTHOUSE), more=typed, **(attributes or VALIDATING))


def verdict_of(reply):
    return reply.root.find(f"{{{OWN}}}verdict")


def test_typed_address_takes_the_place_of_the_location(demo):
    reply = ask(demo, '<line>100 n mian st</line><part name="A3">Milton</part>')
    verdict = verdict_of(reply)
    assert (reply.name, reply.invalid) == ("Alder County 911", {"RD"})
    assert (verdict.get("status"), verdict.get("uri")) == ("invalid", reply.uri)
    assert [elements_of(address)["RD"] for address in verdict] == ["Main"]


def test_error_carries_the_verdict(demo):
    reply = ask(demo, "<line>100 N Main St</line>")
    assert (reply.error, verdict_of(reply).get("status")) == ("notFound", "ambiguous")


def test_redirect_carries_the_verdict(serve):
    server = serve(DEMO, config='[tree.parent]\nname = "state.example"\n')
    reply = ask(server, "<line>1 Broadway, Omaha, NE</line>")
    assert (reply.kind, verdict_of(reply).get("invalid")) == ("redirect", "A3")


def test_call_is_answered_as_if_it_had_no_typed_address(demo):
    reply = ask(demo, "<line>100 N Main St, Milton</line>", validateLocation="false")
    assert (reply.name, verdict_of(reply)) == ("Fairview 911", None)


@pytest.mark.parametrize(
    "content",
    [
        f"<line>{'a ' * 600}</line>",
        f'<part name="RD">{"a" * 1001}</part>',
        "<line>a</line><line>b</line>",
        "<line>a<b/></line>",
        '<part name="ESN">1</part>',
        '<part name="RD">a</part><part name="RD">b</part>',
        "<other/>" * 201,
    ],
)
def test_malformed_or_oversized(demo, content):
    assert ask(demo, content).error == "locationInvalid"


def test_empty(demo):
    assert verdict_of(ask(demo, "")).get("status") == "invalid"


@pytest.mark.parametrize("padding", ["", " " * 9000], ids=["small", "large"])
def test_over_the_rate_limit_nothing_is_matched(serve, padding):
    server = serve(DEMO, config="[limits]\nrequests_per_second = 0.01\nunlimited_clients = []\n")
    first, second = (ask(server, f"<line>100 N Main St, Milton</line>{padding}") for _ in range(2))
    assert verdict_of(first).get("status") == "valid"
    assert (second.error, verdict_of(second)) == ("forbidden", None)


def test_server_that_gives_no_suggestions_gives_no_corrections():
    reticent = InProcess(DEMO, validation={"most_suggestions": 0})
    assert len(verdict_of(ask(reticent, "<line>100 N Mian St, Milton</line>"))) == 0


def test_public_server_gives_only_the_psap():
    public = InProcess(DEMO, routing={"public": True})
    typed = f'<typedAddress xmlns="{OWN}"><line>100 N Main St, Milton</line></typedAddress>'
    reply = public.find(civic(), "urn:service:sos.fire", typed, **VALIDATING)
    assert verdict_of(reply).get("displayName") == "Alder County 911"
