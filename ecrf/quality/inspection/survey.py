"""Opening all the data, recognizing its layers, and drafting a profile for the rest."""

from contextlib import ExitStack
from dataclasses import dataclass, field

from ecrf.model.problems import InputError
from ecrf.quality.inspection.trial import Trial, count_points_in_ranges, try_readings
from ecrf.sources.drafting.draft import draft_profile
from ecrf.sources.drafting.sections import Section
from ecrf.sources.drafting.writer import LayerFile
from ecrf.sources.load import OpenSource, open_source, sources_of
from ecrf.sources.other_formats import OtherFormatError
from ecrf.sources.raw_layer import RawLayer
from ecrf.sources.schema.candidates import path_of
from ecrf.sources.schema.profile import Profile, parse_profile
from ecrf.sources.schema.recognize import Reading, Recognition, recognize_layers
from ecrf.sources.settings import DataSettings


@dataclass
class SurveyedLayer:
    """One layer, and what became of it. Either it has `readings`, or the draft describes it."""

    source: str
    layer: RawLayer
    readings: list[Reading]
    # Why no profile reads the layer, if one came close, or what a chosen standard loses of it.
    question: str | None
    section: Section | None = None
    drafted_readings: list[Reading] = field(default_factory=list)
    trial: Trial | None = None


@dataclass
class Survey:
    """The layers cannot be read any more, since their private copies are gone."""

    layers: list[SurveyedLayer] = field(default_factory=list)
    draft: str = ""
    # Each of these messages names a file that is damaged or cannot be opened.
    errors: list[str] = field(default_factory=list)
    # Each of these names a file in a format that is not read, and says what to do with it.
    other_formats: list[str] = field(default_factory=list)

    @property
    def has_usable_feature(self) -> bool:
        return any(each.trial and each.trial.usable for each in self.layers)


def survey_data(settings: DataSettings) -> Survey:
    """Raises InputError only if there is no layer at all to show."""
    survey = Survey()
    with ExitStack() as copies:
        sources: dict[str, OpenSource] = {}
        for source in sources_of(settings):
            try:
                sources[source.name] = copies.enter_context(open_source(source, settings))
            except OtherFormatError as error:
                survey.other_formats.append(str(error))
            except InputError as error:
                survey.errors.append(str(error))
        for opened in sources.values():
            _add_layers(survey, opened)
        if not survey.layers:
            problems = dict.fromkeys([*survey.errors, *survey.other_formats])
            raise InputError("\n".join(problems) or "no GIS data was found")

        _add_draft(survey, settings)
        for each in survey.layers:
            if readings := each.readings or each.drafted_readings:
                each.trial = try_readings(readings, sources[each.source])
    count_points_in_ranges([each.trial for each in survey.layers if each.trial])
    survey.errors = list(dict.fromkeys(survey.errors))
    return survey


def _add_layers(survey: Survey, opened: OpenSource) -> None:
    readable = opened.readable_layers()
    for file in readable.unreadable:
        (survey.other_formats if file.is_other_format else survey.errors).append(file.error)
    recognitions = recognize_each(readable.layers, opened.profile, opened.name)
    for layer, recognition in zip(readable.layers, recognitions, strict=True):
        question = recognition.refusal or recognition.misfit
        survey.layers.append(SurveyedLayer(opened.name, layer, recognition.readings, question))


def recognize_each(
    layers: list[RawLayer], profile: Profile | None, source: str
) -> list[Recognition]:
    """Recognize the layers together, as loading does.

    If that fails they are tried one by one, so that a question about one layer does not keep the
    others from being shown.
    """
    try:
        return recognize_layers(layers, profile, source)
    except InputError as error:
        if len(layers) == 1:
            return [Recognition(readings=[], refusal=str(error))]
        return [recognize_each([layer], profile, source)[0] for layer in layers]


def _add_draft(survey: Survey, settings: DataSettings) -> None:
    """Draft a profile, and read it back, so that the trial is of the very text that is shown."""
    unknown = [each for each in survey.layers if not each.readings]
    draft = draft_profile(
        unknown=[each.layer for each in unknown],
        recognized=[reading for each in survey.layers for reading in each.readings],
        files=[LayerFile(each.layer, path_of(each.layer, each.source)) for each in survey.layers],
        default_crs=settings.crs,
    )
    survey.draft = draft.text
    profile = parse_profile(draft.text, "the draft")
    for each in unknown:
        if each.layer in draft.errors:
            survey.errors.append(draft.errors[each.layer])
            continue
        each.section = next(section for section in draft.sections if each.layer in section.layers)
        if each.section.is_used:
            recognition = recognize_each([each.layer], profile, each.source)[0]
            each.drafted_readings = recognition.readings
            each.question = recognition.refusal or each.question
