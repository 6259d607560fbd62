"""Drafting a profile for some files, and reading the draft as a person would."""

import re
import tomllib
from typing import NamedTuple

from ecrf.quality.inspection.survey import survey_data
from ecrf.sources.settings import DataSettings
from tests.support.servers import InProcess


class Mapped(NamedTuple):
    column: str | None
    is_doubted: bool


class Drafted:
    """The draft for some paths. Everything is read back from its text."""

    def __init__(self, *paths):
        self.paths = paths
        self.text = survey_data(DataSettings(paths=paths)).draft
        self.sections = tomllib.loads(self.text).get("layer", [])
        self._texts = re.split(r"^(?=\[\[layer\]\]$)", self.text, flags=re.MULTILINE)[1:]

    def _position(self, layer):
        if layer is None:
            (position,) = (i for i, each in enumerate(self.sections) if each["kind"] != "unused")
            return position
        names = [each["name"] for each in self.sections]
        return next(i for i, name in enumerate(names) if layer == name or layer in list(name))

    def section(self, layer=None):
        """The section for a layer, or else the only one that is used."""
        return self.sections[self._position(layer)]

    def comments(self, layer=None):
        lines = self._texts[self._position(layer)].split("\n\n")[0].splitlines()
        return " ".join(line.partition("# ")[2] for line in lines if "# " in line)

    def mapped(self, layer=None):
        """For each canonical field, its column and whether its line has a doubt."""
        text = self._texts[self._position(layer)]
        return {
            role: Mapped(
                column=origin if isinstance(origin, str) else origin.get("field"),
                is_doubted=bool(re.search(f"^{role} = .*# Unsure", text, re.MULTILINE)),
            )
            for role, origin in self.section(layer).get("fields", {}).items()
            if role != "uri"
        }

    def columns(self, layer=None):
        return {role: each.column for role, each in self.mapped(layer).items()}

    def load(self, folder):
        """Serve the data with the draft, unedited."""
        profile = folder / "draft.toml"
        profile.write_text(self.text, encoding="utf-8")
        return InProcess(*self.paths, data={"profile": str(profile)})

    def status_of(self, folder, *lines):
        book = self.load(folder).responder.validator.book
        return [book.validate(line).status for line in lines]
