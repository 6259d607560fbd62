"""Scoring a boundary layer's columns as the names of each service's agencies."""

import re

from ecrf.sources.drafting import value_tests as tests
from ecrf.sources.drafting.assignment import BY_VALUES_ALONE, Candidate
from ecrf.sources.drafting.field_names import hint, is_opaque, layer_topics, name_words
from ecrf.sources.drafting.samples import Column, Sample
from ecrf.sources.drafting.sections import Choice
from ecrf.sources.schema.misfits import CALL_URI
from ecrf.sources.table_reader import simplified

SERVICES = ("psap", "police", "fire", "ems")
# Words in the names of each service's agencies.
_AGENCY_WORDS = {
    "psap": r"9-?1-?1|psap|dispatch|communications?|comm|ecc|ecd",
    "police": r"police|sheriff'?s?|pd|so|patrol|marshal|constable|law|^[a-z]{1,3}(pd|so)$",
    "fire": r"fire|v?fd|rfd|fpd|vfc|engine|hose|ladder|^[a-z]{1,3}v?fd$",
    "ems": r"ems|ambulance|amb|medic|medical|paramedics?|amr|hospital|squad",
}
AGENCY_PATTERNS = {
    service: re.compile(rf"\b({words})\b", re.IGNORECASE)
    for service, words in _AGENCY_WORDS.items()
}
# These fields of a boundary are about the agency, or about the polygon, but do not name either.
_NOT_AN_AGENCY = re.compile(
    r"shape|area|acre|leng|perim|sqmi|object|global|^o?fid|^gid|^id$|edit|user|creat|date|updat"
    r"|phone|fax|addr|chief|contact|mail|url|web|comment|note|source|color|pop|iso|type|class|zip"
)
# A field with one of these in its name is for the agency that is called second.
_BACKUP = re.compile(r"2nd|3rd|second|third|sec$|mutual|aid$|backup|bkup|^alt|alt$|aux")


def could_name_agencies(column: Column) -> bool:
    def is_label(text: str) -> bool:
        is_short_code = len(text) <= 12 and not re.search(r"\d\.\d|\d{7}|\d[-/]\d+[-/]\d", text)
        return is_short_code or (tests.is_name(text) and not CALL_URI.match(text))

    is_flag = column.share(lambda text: tests.is_yes_or_no(text) and not text.isdigit()) == 1
    return (
        column.share(is_label) >= 0.8
        and not is_flag
        and not _NOT_AN_AGENCY.search("".join(name_words(column.label)))
    )


def name_score(column: Column) -> float:
    """Names are better than codes, which are better than numbers, and blanks are worst."""
    is_text = column.share(lambda text: any(map(str.isalpha, text)))
    is_long = column.share(lambda text: len(text) > 5 and "." not in text.strip("."))
    return 2 * column.fill + is_text + 0.7 * is_long


def _is_backup(column: Column, columns: list[Column]) -> bool:
    """FIRE2 is a backup only beside FIRE or FIRE1, since a shapefile numbers names that it cuts."""
    name = simplified(column.label)
    if is_opaque(name):
        return False
    firsts = {name[:-1], f"{name[:-1]}1"} if name[-1:] in set("23456789") else set()
    return bool(_BACKUP.search(name)) or any(simplified(each.label) in firsts for each in columns)


def demote_backups(candidates: list[Candidate]) -> list[Candidate]:
    """A backup agency's column is used only if no other could name the agency."""
    columns = [each.column for each in candidates]
    return [each for each in candidates if not _is_backup(each.column, columns)] or [
        each._replace(doubt="its name suggests a backup agency") for each in candidates
    ]


def columns_of_agency_names(service: str, columns: list[Column]) -> list[Column]:
    """Return the columns whose values are plainly the names of one service's agencies."""
    return [
        column
        for column in columns
        if column.share(AGENCY_PATTERNS[service].search) >= 0.5 and not _is_backup(column, columns)
    ]


def mention_other_columns(choice: Choice, columns: list[Column]) -> None:
    """Name the other columns that could give the agency, however much less likely they are."""
    others = [
        f"{column.name} ({column.examples})"
        for column in columns
        if choice.column and column.agreement(choice.column) < 1
        if not re.search(rf"\b{re.escape(column.name)}\b", choice.doubt)
    ]
    if others:
        choice.add_doubt(f"the agency could also be in {' or '.join(others[:3])}")


def add_other_agencies(
    service: str, choice: Choice, columns: list[Column], mapped: set[Column]
) -> None:
    """A city's police may have a column that is blank wherever the sheriff's applies."""
    others = [each for each in columns_of_agency_names(service, columns) if each not in mapped]
    if len(others) == 1 and choice.column:
        local, wider = sorted((choice.column, others[0]), key=lambda each: each.fill)
        is_county_wide = wider.distinct == 1 and wider.fill > local.fill
        are_apart = not ((local.codes >= 0) & (wider.codes >= 0)).any()
        if is_county_wide or are_apart:
            choice.column, choice.fallback = local, wider
            choice.doubt = f"{wider.name} is taken for the agency only where {local.name} is blank"
            return
    mention_other_columns(choice, others)


def service_columns(service: str, columns: list[Column]) -> list[Candidate]:
    candidates = []
    for column in columns:
        topics = layer_topics(column.label) & set(SERVICES)
        agency_share = column.share(AGENCY_PATTERNS[service].search)
        if topics == {service}:
            # FIRE is likelier to name the agency than FIRE_BOX or LAW_BEAT is.
            is_plain = len(name_words(column.label)) == 1 or hint("agency", column.label)
            score = 2 + agency_share + 0.6 * is_plain + name_score(column)
            candidates.append(Candidate(column, score))
        elif not topics and agency_share >= 0.5:
            score = 2 * agency_share + name_score(column) - 1
            candidates.append(Candidate(column, score, BY_VALUES_ALONE))
    return demote_backups(candidates)


def could_be_other_names(column: Column, sample: Sample) -> bool:
    return column.share(tests.is_name) >= 0.8 and (column.distinct > 1 or len(sample) == 1)
