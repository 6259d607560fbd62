"""Getting the results of `ecrf validate` for a few addresses, with no table around them."""

import time

from ecrf.batch.chunks import RowAddress
from ecrf.batch.local import LocalValidator
from ecrf.batch.remote import RemoteValidator
from tests.support.lost import SOS


def _as_rows(addresses):
    """Each address is a line, or a mapping of elements."""
    return [RowAddress({}, a) if isinstance(a, str) else RowAddress(a, "") for a in addresses]


def local_results(ecrf, *addresses):
    return LocalValidator(ecrf.responder, "sos", time.time()).results(_as_rows(addresses))


def remote_results(url, *addresses, warnings=None):
    """The run's warnings are appended to `warnings`."""
    warn = (lambda _: None) if warnings is None else warnings.append
    with RemoteValidator(url, SOS, None, warn) as validator:
        return validator.results(_as_rows(addresses))


def without_positions(results):
    """LoST gives out no positions."""
    return [result._replace(latitude="", longitude="") for result in results]
