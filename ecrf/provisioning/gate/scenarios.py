"""Running the operator's own test calls on a new version."""

import time
from collections.abc import Iterator
from pathlib import Path

from ecrf.client.results import check_answer
from ecrf.client.scenarios import read_scenarios
from ecrf.lost.messages import Errors, FindService, FindServiceResponse, LostError
from ecrf.model.problems import InputError
from ecrf.responder.responder import Responder
from ecrf.responder.settings import TreeSettings, ValidationSettings
from ecrf.responder.validator import Validator
from ecrf.routing.router import Router


def _answer_or_error(response: object) -> FindServiceResponse | LostError:
    """Put a response in the form in which a LoST client gives it. A redirect is `notFound`."""
    if isinstance(response, FindServiceResponse):
        return response
    if isinstance(response, Errors):
        return LostError(response.errors[0].name, "")
    return LostError("notFound", "")


def run_scenarios(path: Path, router: Router) -> Iterator[str]:
    """Yield a reason for each scenario in the file that the data fails."""
    try:
        scenarios = read_scenarios(path)
    except InputError as error:
        yield f"its scenarios cannot be run: {error}"
        return
    # This stands in for a server that both routes and validates, with default settings.
    validator = Validator(router, ValidationSettings())
    responder = Responder(router, validator, "gate.localhost", "both", TreeSettings())
    for scenario in scenarios:
        validate = scenario.valid is not None
        request = FindService(scenario.place, scenario.service, validate=validate)
        response = responder.respond(request, time.time())
        passed, got = check_answer(scenario, _answer_or_error(response))
        if not passed:
            yield f"it fails the scenario {scenario.name}: got {got}"
