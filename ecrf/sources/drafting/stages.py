"""Finding the column that says which address points are retired or only planned."""

from ecrf.sources.canonical.addresses import STAGE_OF_WORD
from ecrf.sources.drafting import value_tests as tests
from ecrf.sources.drafting.field_names import hint
from ecrf.sources.drafting.samples import Column, Sample
from ecrf.sources.drafting.sections import Choice, Section


def add_stage(section: Section, sample: Sample, columns: list[Column]) -> None:
    _add_from_words(section, columns)
    if "stage" not in section.fields:
        _add_from_flag(section, sample, columns)


def _add_from_words(section: Section, columns: list[Column]) -> None:
    """A field such as STATUS holds words such as Active, Pending and Retired."""
    for column in columns:
        if (
            hint("stage", column.label)
            and column.share(lambda t: t.lower() in STAGE_OF_WORD) >= 0.9
        ):
            stages = {value: STAGE_OF_WORD.get(value.lower(), "current") for value in column.counts}
            others = " or ".join(value for value in stages if stages[value] != "current")
            # Where many addresses are pending, it is their review that is pending.
            if column.share(lambda text: STAGE_OF_WORD.get(text.lower()) == "future") > 0.05:
                section.notes.append(
                    f"Many addresses are marked {others}. If those must not be valid, add"
                    f' stage = "{column.name}".'
                )
            else:
                doubt = f"addresses marked {others} will route, but will not be valid"
                section.fields["stage"] = Choice(column, doubt if others else "")
            return


def _add_from_flag(section: Section, sample: Sample, columns: list[Column]) -> None:
    """A field such as ACTIVE or RETIRED says with a yes or a no which addresses are in use."""
    for column in columns:
        means_current = bool(hint("is_current", column.label))
        if not (means_current or hint("is_retired", column.label)):
            continue
        counts = sample.count_everywhere(column)
        past = [value for value in counts if tests.is_yes(value) != means_current]
        is_seldom_past = column.fill * column.share(past.__contains__) < 0.5
        if past and is_seldom_past and all(map(tests.is_yes_or_no, counts)):
            doubt = f"addresses marked {' or '.join(past)} will route, but will not be valid"
            stages = {value: "past" if value in past else "current" for value in counts}
            section.fields["stage"] = Choice(column, doubt, replacements=stages)
            return
