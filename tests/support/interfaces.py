"""Asking one address through every interface of a real server and of the commands."""

import contextlib
import csv
import io
import json
from dataclasses import dataclass

from click.testing import CliRunner
from lxml import etree

from ecrf.cli.main import ecrf
from tests.support.data.formats import write_table
from tests.support.lost import VALIDATING, civic, point
from tests.support.nena import pidflo

_LINE_ORDER = ("HNO", "HNS", "PRD", "STP", "RD", "STS", "POD")


@dataclass
class Outcome:
    """What one interface answered. `status` is None if the interface does not validate."""

    agency: str | None
    is_warned: bool
    status: str | None = None


def as_line(address):
    """Return the address on one line, as someone would type it."""
    street = " ".join(str(address[element]) for element in _LINE_ORDER if element in address)
    street += f" Milepost {address['MP']}" if "MP" in address else ""
    building = address.get("BLD") and f"Building {address['BLD']}"
    ending = " ".join(address[element] for element in ("A1", "PC") if element in address)
    parts = (address.get("LMK"), street, building, address.get("UNIT"))
    return ", ".join(filter(None, (*parts, address.get("A3"), address.get("A2"), ending)))


def _run_command(*arguments):
    """Return what a command prints. It runs in this process, since starting Python is slow."""
    with contextlib.redirect_stderr(io.StringIO()):
        # Click remembers a command's help flags from its first run, and only the group adds -h.
        result = CliRunner().invoke(ecrf, list(map(str, arguments)), catch_exceptions=False)
    return result.stdout


def _outcome_of_explanation(result):
    return Outcome(result["display_name"], bool(result["warnings"]), result["status"])


class Interfaces:
    """Every way to ask about an address. `data` lists the paths that `server` serves.

    `lost`, `columns` and `line` each return the `Outcome` of several interfaces, by name.
    """

    def __init__(self, server, data, scratch):
        self.server, self._data, self._scratch = server, data, scratch

    def lost(self, address):
        """Ask by LoST, with each set of options that makes the server take another path."""
        outcomes = {}
        for name, options in {
            "LoST": {},
            "LoST, boundary by value": {"serviceBoundary": "value"},
            "LoST, validating": {"validateLocation": "true"},
            "LoST, validating, boundary by value": VALIDATING | {"serviceBoundary": "value"},
        }.items():
            reply = self.server.find(civic(**address), **options)
            status = "valid" if reply.is_valid else "not valid"
            outcomes[name] = Outcome(
                reply.name, bool(reply.warnings), status if "validating" in name else None
            )
        return outcomes

    def _validate_row(self, row):
        table = write_table(self._scratch / "in.csv", [list(row), list(row.values())])
        printed = _run_command("validate", *self._data, "--input", table)
        (result,) = csv.DictReader(io.StringIO(printed))
        name = result["display_name"] or None
        return Outcome(name, bool(name and result["warnings"]), result["status"])

    def columns(self, address):
        """Ask `ecrf validate`, with each element in a column of its own."""
        return {"ecrf validate, columns": self._validate_row(address)}

    def line(self, line):
        """Ask each interface that takes an address on one line."""
        routed = json.loads(_run_command("route", *self._data, "--address", line, "--json"))
        return {
            "ecrf validate, line": self._validate_row({"address": line}),
            "ecrf route": _outcome_of_explanation(routed),
            "console": _outcome_of_explanation(
                self.server.get("/api/explain", address=line)["routes"][0]["route"]
            ),
        }

    def _convert(self, path, text):
        """Return a conversion service's answer, or None if it found no address (status 468)."""
        response = self.server.http("POST", path, json.dumps(text))
        assert response.status in (200, 468), response.body
        return etree.fromstring(response.body)[0].text if response.status == 200 else None

    def geocoded(self, address):
        """Return the agency at the position that the GCS gives, or None if it gives none."""
        document = self._convert("/Gcs/v1/Geocode", pidflo(civic(**address)))
        if document is None:
            return None
        position = etree.fromstring(document).findtext(".//{*}Point/{*}pos")
        return self.server.find(point(*position.split())).name

    def to_msag(self, address):
        return self._convert("/Mcs/v1/PidfloToMsag", pidflo(civic(**address)))

    def from_msag(self, record):
        return self._convert("/Mcs/v1/MsagToPidfLo", record)
