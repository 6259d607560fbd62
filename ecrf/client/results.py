"""Running scenarios against a LoST server, checking its answers, and writing JUnit XML."""

import asyncio
import time
from dataclasses import dataclass
from typing import NamedTuple

from lxml import etree

from ecrf.client.lost_client import LostClient, relay
from ecrf.client.scenarios import Scenario
from ecrf.lost.messages import (
    FindService,
    FindServiceResponse,
    LocationValidation,
    LostError,
)
from ecrf.lost.write_messages import write_request
from ecrf.model.text import one_line

# This is kept low, because the server under test may be carrying real calls.
_MAX_CONCURRENT_REQUESTS = 4


class Verdict(NamedTuple):
    """Whether an answer is what a scenario expects, and that answer in a few words."""

    passed: bool
    got: str


@dataclass(frozen=True)
class Result:
    """The outcome of running one scenario."""

    scenario: Scenario
    passed: bool
    got: str  # the server's answer, on one line
    seconds: float

    @property
    def expected(self) -> str:
        """What the scenario expects, on one line."""
        scenario = self.scenario
        parts = [part for part in (scenario.uri, scenario.display_name, scenario.error) if part]
        if scenario.valid is not None:
            parts.append("valid" if scenario.valid else "invalid")
        return ", ".join(parts)


def _comparable_uri(uri: str) -> tuple[str, str, str]:
    """Split a URI for comparing. Case matters only in its user part (RFC 3261 section 19.1.4)."""
    scheme, _, rest = uri.partition(":")
    user, _, host = rest.rpartition("@")
    return scheme.lower(), user, host.lower()


def _is_expected_error(scenario: Scenario, error: LostError) -> bool:
    if error.name == scenario.error:
        return True
    # A server may say that an address is invalid by not finding it. That is a pass if the
    # scenario expects nothing more.
    expects_more = scenario.uri or scenario.display_name or scenario.error
    return scenario.valid is False and not expects_more and error.name == "notFound"


def _is_expected_response(scenario: Scenario, response: FindServiceResponse) -> bool:
    if scenario.error is not None:
        return False
    mapping = response.mappings[0]
    if scenario.uri and _comparable_uri(scenario.uri) not in map(_comparable_uri, mapping.uris):
        return False
    expected_name = scenario.display_name
    if expected_name and expected_name.casefold() != mapping.display_name.casefold():
        return False
    if scenario.valid is None:
        return True
    if response.validation is None:
        return False
    is_valid = not response.validation.invalid
    return is_valid == scenario.valid


def _describe_validation(validation: LocationValidation | None) -> str:
    if validation is None:
        return "not validated"
    if validation.invalid:
        return f"invalid: {' '.join(validation.invalid)}"
    return "valid"


def _describe_response(scenario: Scenario, response: FindServiceResponse) -> str:
    mapping = response.mappings[0]
    parts = [*mapping.uris, mapping.display_name]
    parts += [warning.name for warning in response.warnings]
    if scenario.valid is not None:
        parts.append(_describe_validation(response.validation))
    return ", ".join(parts)


def check_answer(scenario: Scenario, answer: FindServiceResponse | LostError) -> Verdict:
    """Compare an answer with what a scenario expects.

    Only the first mapping counts, because some proxies read no other. Warnings are reported, but
    do not fail a scenario.
    """
    if isinstance(answer, LostError):
        return Verdict(passed=_is_expected_error(scenario, answer), got=str(answer))
    return Verdict(
        passed=_is_expected_response(scenario, answer), got=_describe_response(scenario, answer)
    )


async def _run_scenario(client: LostClient, scenario: Scenario, limit: asyncio.Semaphore) -> Result:
    async with limit:
        started = time.monotonic()
        answer: FindServiceResponse | LostError
        try:
            answer = await client.find_service(
                scenario.place, scenario.service, validate=scenario.valid is not None
            )
        except LostError as error:
            answer = error
        verdict = check_answer(scenario, answer)
        return Result(
            scenario=scenario,
            passed=verdict.passed,
            got=one_line(verdict.got),
            seconds=time.monotonic() - started,
        )


async def run_scenarios(scenarios: list[Scenario], url: str, timeout: float) -> list[Result]:
    """Run one or more scenarios against the server at `url`, and return their results in order.

    Raise LostError if the server cannot be reached, or does not answer in LoST.
    """
    limit = asyncio.Semaphore(_MAX_CONCURRENT_REQUESTS)
    async with LostClient(url, timeout) as client:
        # Try one request first, so that a wrong URL is one error and not a failure of every
        # scenario. Any LoST answer will do, even an error.
        first = scenarios[0]
        await relay(client, write_request(FindService(first.place, first.service)))
        runs = [_run_scenario(client, scenario, limit) for scenario in scenarios]
        return list(await asyncio.gather(*runs))


def junit(results: list[Result], suite_name: str) -> bytes:
    """Write results as JUnit XML, which CI systems can display."""
    failures = [result for result in results if not result.passed]
    counts = {"tests": str(len(results)), "failures": str(len(failures)), "errors": "0"}
    root = etree.Element("testsuites", counts)
    suite = etree.SubElement(root, "testsuite", {"name": one_line(suite_name), **counts})
    for result in results:
        case = etree.SubElement(
            suite,
            "testcase",
            name=result.scenario.name,
            classname=result.scenario.service,
            time=f"{result.seconds:.3f}",
        )
        if not result.passed:
            message = f"expected {result.expected}; got {result.got}"
            etree.SubElement(case, "failure", message=message)
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)
