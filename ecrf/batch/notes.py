"""What is said about how a table is read.

The advice names options of the command line. It is kept apart from the fact, because the console
shows the same facts beside controls of its own.
"""

from typing import NamedTuple

from ecrf.model.problems import InputError


class Note(NamedTuple):
    """A fact about a table, and any advice. The advice begins with its own punctuation."""

    fact: str
    advice: str = ""

    def __str__(self) -> str:
        return self.fact + self.advice


class UnclearColumns(InputError):
    """A sheet cannot be validated until the user says which columns to read."""

    def __init__(self, label: str, note: Note) -> None:
        super().__init__(f"{label}: {note}")
        self.note = note
