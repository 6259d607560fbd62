"""Counting the validated rows by their status and by their cause."""

from collections import Counter, defaultdict
from typing import Any

from ecrf.batch.chunks import ValidatedChunk
from ecrf.model.text import counted

STATUSES = ("valid", "ambiguous", "invalid")


class Summary:
    def __init__(self) -> None:
        self.row_count = 0
        self.causes: Counter[str] = Counter()
        self.statuses_of_sheet: defaultdict[int, Counter[str]] = defaultdict(Counter)

    def add(self, validated: ValidatedChunk) -> None:
        chunk, results = validated
        self.row_count += len(results)
        self.statuses_of_sheet[chunk.sheet_number].update([result.status for result in results])
        self.causes.update([result.cause for result in results if result.cause])

    @property
    def statuses(self) -> Counter[str]:
        return sum(self.statuses_of_sheet.values(), Counter())

    @property
    def is_all_valid(self) -> bool:
        return self.statuses["valid"] == self.row_count

    def as_json(self) -> dict[str, Any]:
        counts = {status: self.statuses[status] for status in STATUSES}
        return {"rows": self.row_count, **counts, "causes": dict(self.causes.most_common())}

    def as_text(self) -> str:
        shares = ", ".join(
            f"{count:,} {status} ({count / self.row_count:.1%})"
            for status in STATUSES
            if (count := self.statuses[status])
        )
        lines = [f"{counted(self.row_count, 'address')}: {shares or 'nothing to validate'}"]
        lines += [f"{count:>10,}  {cause}" for cause, count in self.causes.most_common()]
        return "\n".join(lines)
