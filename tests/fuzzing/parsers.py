"""The targets for fuzzing, and the inputs from which the fuzzer starts.

Each target gives bytes to one kind of parser, and suppresses the error with which that parser
refuses bad input. Any other exception is a bug.
"""

import contextlib
import time
from functools import cache
from pathlib import Path
from tempfile import NamedTemporaryFile

from lxml import etree

from ecrf.conversion.matching import NoAddress
from ecrf.conversion.msag import from_msag
from ecrf.lost.messages import LostError
from ecrf.lost.pidflo import read_pidflo
from ecrf.lost.read_request import read_request
from ecrf.lost.read_response import read_response
from ecrf.lost.write_messages import ResponseWriter
from ecrf.model.problems import InputError
from ecrf.sources.msag.reader import current_records
from ecrf.sources.schema.profile import load_profile
from lvf.validation.completion import completions
from tests.support import lost as xml
from tests.support.county import COURTHOUSE, DEMO
from tests.support.outside import PROFILES
from tests.support.servers import InProcess


@cache
def demo():
    return InProcess(DEMO)


@contextlib.contextmanager
def as_file(content, suffix):
    """Yield a file that holds `content`, and suppress any InputError from reading it."""
    with NamedTemporaryFile(suffix=suffix) as file, contextlib.suppress(InputError):
        Path(file.name).write_bytes(content)
        yield Path(file.name)


def lost(content):
    writer = ResponseWriter("a.example")
    with contextlib.suppress(LostError):
        etree.fromstring(writer.write(demo().responder.respond(read_request(content), time.time())))
    with contextlib.suppress(LostError):
        etree.fromstring(writer.write(read_response(content)))
    with contextlib.suppress(LostError):
        read_pidflo(content.decode(errors="replace"))


def address(content):
    book, line = demo().responder.validator.book, content[:300].decode(errors="replace")
    assert book.validate(line).status in ("valid", "invalid", "ambiguous")
    assert all(map(book.validate, book.suggest(line)))
    completions(book.indexes, line, time.time())
    with contextlib.suppress(NoAddress):
        from_msag(book, f"DAT|HNO1|STNA|MCNB|{line}", time.time())


def legacy(content):
    for kind in ("MSAG", "ALI"):
        with as_file(content, ".txt") as path:
            current_records(path, kind)


def profile(content):
    with as_file(content, ".toml") as path:
        load_profile(path)


def seeds(parser):
    """Return the inputs from which the fuzzer starts for this target."""
    if parser is lost:
        town = 41.281, -99.839
        places = [
            xml.civic(**COURTHOUSE),
            xml.point(*town),
            xml.circle(*town, 90),
            xml.ellipse(*town, 90, 9, 4),
        ]
        places += [
            xml.arc_band(*town, 1, 900, 2, 60),
            xml.polygon(town, (41.3, -99.8), (41.2, -99.8)),
        ]
        asked = [
            xml.find_service(place, serviceBoundary="value", **xml.VALIDATING) for place in places
        ]
        return [*asked, demo().post(asked[0]).body, xml.request("getServiceBoundary", key="0" * 48)]
    if parser is address:
        return [
            b"123 1/2 N Main St Apt 2, Fairview, NE 68801",
            b"100 Rural Route 2",
            b"HNO100|STNMAIN|MCNMILTON|",
        ]
    if parser is legacy:
        tagged = b"HDR|REC1|\nMSG|FOCI|LOR1|HIR9|STNMAIN|\nTLR|REC1|\n"
        return [
            tagged,
            b"DAT|HNO1|STNA|\n",
            b"low,high,street,house\n1,9,MAIN,3\n",
            b"N MAIN".ljust(199) + b"*\n",
        ]
    return [path.read_bytes() for path in PROFILES.iterdir()] + [
        b'extends = "tiger"\n[[layer]]\nlike = "a"'
    ]


PARSERS = {parser.__name__: parser for parser in (lost, address, legacy, profile)}
