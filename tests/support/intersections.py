"""Asking for an intersection as `ecrf route` does, within the test."""

import time

from ecrf.responder.explain import explain_intersection
from tests.support.lost import SOS


def ask(data, line, service=SOS):
    """The explanation of a line as an intersection, or None if it is not taken for one."""
    book = data.responder.validator.book
    match = book.search_typed({}, line, data.now or time.time())
    intersection = book.search_intersection(line, match)
    return intersection and explain_intersection(data.responder, intersection, service, match)
