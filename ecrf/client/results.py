"""Running scenarios against a LoST server, and the results as JUnit XML."""

import asyncio
import time
from dataclasses import dataclass

from lxml import etree

from ecrf.client.lost_client import LostClient, relay
from ecrf.client.scenarios import Scenario
from ecrf.lost.messages import FindService, FindServiceResponse, LostError
from ecrf.lost.write import write_request
from ecrf.model.text import one_line

# The server under test may be carrying calls.
_AT_ONCE = 4


@dataclass(frozen=True)
class Result:
    scenario: Scenario
    passed: bool
    got: str
    seconds: float

    @property
    def expected(self) -> str:
        wanted = self.scenario
        validity = None if wanted.valid is None else ("invalid", "valid")[wanted.valid]
        return ", ".join(filter(None, (wanted.uri, wanted.display_name, wanted.error, validity)))


def _same_uri(one: str, other: str) -> bool:
    """Scheme and host ignore case; the user part does not (RFC 3261 section 19.1.4)."""

    def normal(uri: str) -> tuple[str, ...]:
        scheme, _, rest = uri.partition(":")
        user, _, host = rest.rpartition("@")
        return scheme.lower(), user, host.lower()

    return normal(one) == normal(other)


def judge(scenario: Scenario, answer: FindServiceResponse | LostError) -> tuple[bool, str]:
    """Only the first mapping counts, since some proxies read no other."""
    if isinstance(answer, LostError):
        expects_route = scenario.uri or scenario.display_name or scenario.error
        unknown_address = (
            scenario.valid is False and not expects_route and answer.name == "notFound"
        )
        return answer.name == scenario.error or unknown_address, str(answer)
    mapping, validation = answer.mappings[0], answer.validation
    got = [*mapping.uris, mapping.display_name, *(warning.name for warning in answer.warnings)]
    if scenario.valid is not None:
        verdict = validation and (
            f"invalid: {' '.join(validation.invalid)}" if validation.invalid else "valid"
        )
        got.append(verdict or "not validated")
    passed = (
        scenario.error is None
        and (not scenario.uri or any(_same_uri(scenario.uri, uri) for uri in mapping.uris))
        and (scenario.display_name or mapping.display_name).casefold()
        == mapping.display_name.casefold()
        and (
            scenario.valid is None
            or (validation is not None and scenario.valid != bool(validation.invalid))
        )
    )
    return passed, ", ".join(got)


async def run_scenarios(scenarios: list[Scenario], url: str, timeout: float) -> list[Result]:
    """Raises LostError if the server cannot be reached at all."""
    turns = asyncio.Semaphore(_AT_ONCE)

    async def run(scenario: Scenario) -> Result:
        async with turns:
            started = time.monotonic()
            answer: FindServiceResponse | LostError
            try:
                validate = scenario.valid is not None
                answer = await client.find_service(
                    scenario.place, scenario.service, validate=validate
                )
            except LostError as error:
                answer = error
            passed, got = judge(scenario, answer)
            return Result(scenario, passed, one_line(got), time.monotonic() - started)

    async with LostClient(url, timeout) as client:
        first = scenarios[0]
        await relay(client, write_request(FindService(first.place, first.service)))
        return list(await asyncio.gather(*map(run, scenarios)))


def junit(results: list[Result], suite_name: str) -> bytes:
    failures = sum(not result.passed for result in results)
    counts = {"tests": str(len(results)), "failures": str(failures), "errors": "0"}
    root = etree.Element("testsuites", counts)
    suite = etree.SubElement(root, "testsuite", {"name": one_line(suite_name), **counts})
    for result in results:
        scenario = result.scenario
        case = etree.SubElement(
            suite,
            "testcase",
            name=scenario.name,
            classname=scenario.service,
            time=f"{result.seconds:.3f}",
        )
        if not result.passed:
            etree.SubElement(
                case, "failure", message=f"expected {result.expected}; got {result.got}"
            )
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)
