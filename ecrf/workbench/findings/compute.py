"""Running the checks on stored sources, as `ecrf check` does. This is for a child process."""

import contextlib
import json
from collections import Counter
from pathlib import Path

import pyarrow.compute as pc

from ecrf.model.layers import Kind
from ecrf.model.problems import HARMS, NO_HARM, InputError
from ecrf.provisioning.compiler import UpdateJob
from ecrf.provisioning.reading import SourceReader, list_sources
from ecrf.provisioning.state.directory import StateDirectory
from ecrf.quality.checks.context import CheckContext
from ecrf.quality.checks.points_on_roads import compare_points_with_centerlines
from ecrf.quality.checks.run import UPCOMING_GAP_SECONDS, caveat_on_harm, find_and_judge
from ecrf.quality.harm.judge import JudgedFinding
from ecrf.quality.reports.report import Report, advice_for, lists_faults
from ecrf.routing.router import Router
from ecrf.snapshot.array_files import ArrayFile, write_array_file
from ecrf.snapshot.snapshot import Snapshot
from ecrf.snapshot.store import SourceIds
from ecrf.snapshot.stored_source import StoredSource
from ecrf.sources.discover import FileSource
from ecrf.sources.load import Progress, no_progress
from ecrf.workbench.findings.faults import Fault, faults_of, hash_texts
from ecrf.workbench.findings.match_rates import RatesBySource
from ecrf.workbench.findings.search import searchable
from ecrf.workbench.findings.subjects import Subjects
from ecrf.workbench.findings.table import FaultRow, FindingRow, Overview, TableWriter


def write_findings(progress: Progress, job: UpdateJob, sources: SourceIds, path: Path) -> None:
    write_array_file(path, compute_findings(progress, job, sources))


def compute_findings(progress: Progress, job: UpdateJob, sources: SourceIds) -> ArrayFile:
    """Return the contents of a `FindingTable`."""
    state = job.open_state()
    store = state.store
    with state.protect_new_files():
        progress("checking fields", 0.05)
        _run_missing_field_checks(job, state, sources)
        unchecked = [name for name, each in sources.items() if not store.has_field_findings(each)]
        progress("reading the data", 0.15)
        store.compile(sources)
        router = Router(store.open(sources, updated={}, change_sets=[]), job.routing)
        context = CheckContext(store.sources(sources), router, job.check)
        progress("running the checks, and trying the calls that each fault affects", 0.3)
        judged, excepted = find_and_judge(context, store)
        progress("listing the findings", 0.85)
        rows = _Rows(sources, context.sources, judged)
        overview = Overview(
            sources=sources,
            checked_at=context.now,
            valid_until=_next_date(context.sources, context.now),
            checks=list(rows.checks),
            layers=list(rows.layers),
            without_field_checks=unchecked,
            excepted_in_data=dict(excepted),
            caveat=caveat_on_harm(router),
            rates=_rates_by_name(context, sources),
        )
    return rows.writer.finish(overview)


def compute_rates(_: Progress, job: UpdateJob, sources: SourceIds) -> RatesBySource:
    """Return only the match rates, which need no compiled files."""
    state = job.open_state()
    with state.protect_new_files():
        router = Router(Snapshot.empty(), job.routing)
        context = CheckContext(state.store.sources(sources), router, job.check)
        # The rates are recorded before the first finding is made.
        next(compare_points_with_centerlines(context), None)
    return _rates_by_name(context, sources)


def _rates_by_name(context: CheckContext, sources: SourceIds) -> RatesBySource:
    return {
        name: {
            label: list(rate)
            for label, rate in context.match_rates_by_source.get(source_id, {}).items()
        }
        for name, source_id in sources.items()
    }


def _run_missing_field_checks(job: UpdateJob, state: StateDirectory, sources: SourceIds) -> None:
    """These need a source's original files. A feed is not fetched again, since it may hang."""
    missing = [name for name, each in sources.items() if not state.store.has_field_findings(each)]
    if not missing:
        return
    on_disk = list_sources(job.data, skip=(state.folder, *job.skip)).sources
    with SourceReader(state, job.data, with_field_checks=True) as reader:
        for name in missing:
            if isinstance(source := on_disk.get(name), FileSource):
                # The files may be replaced at any moment. The overview says if these are missing.
                with contextlib.suppress(InputError, FileNotFoundError):
                    reader.read(source, no_progress, only_id=sources[name])


def _next_date(sources: list[StoredSource], now: float) -> float | None:
    """Return when a feature next takes effect or expires, or comes near enough to be warned of."""
    times = []
    for source in sources:
        for kind in Kind:
            leads = (0, UPCOMING_GAP_SECONDS) if kind == Kind.BOUNDARIES else (0,)
            for layer in source.layers(kind, ["id", "effective", "expires"]):
                for name in {"effective", "expires"}.intersection(layer.table.column_names):
                    for lead in leads:
                        moments = pc.subtract(layer.table[name], lead)
                        times.append(pc.min(moments.filter(pc.greater(moments, now))).as_py())
    return min(filter(None, times), default=None)


class _Rows:
    """Turns judged findings into the rows of a table."""

    def __init__(
        self, sources: SourceIds, stored: list[StoredSource], judged: list[JudgedFinding]
    ) -> None:
        self.writer = TableWriter()
        self.checks: dict[str, int] = {}
        self.layers: dict[str, int] = {}
        self._subjects = Subjects(judged, stored)
        self._digests = {source.folder.name: source.features_digest for source in stored}
        self._source_ids = list(sources.values())
        self._times_seen: Counter[int] = Counter()

        # Two sources can have findings that are equal, so each is known by its object.
        by_object = {id(each.finding): each for each in judged}
        report = Report([each.finding for each in judged])
        causes = (cause for group in report.groups for cause in group.causes)
        for number, cause in enumerate(causes):
            for finding in cause.findings:
                self._add_finding(by_object[id(finding)], number)

    def _add_finding(self, judged: JudgedFinding, cause: int) -> None:
        finding, writer = judged.finding, self.writer
        features = self._subjects.features_of(judged)
        source_ids = self._subjects.sources_of(judged, features)
        owners = [owner for owner, each in enumerate(self._source_ids) if each in source_ids]
        content = " ".join(self._digests[each] for each in source_ids)
        faults = list(faults_of(finding, features, content))
        for fault in faults:
            self._add_fault(fault, owners)

        record = json.dumps(vars(finding))
        digest = hash_texts(record, *(f"{fault.key} {fault.place}" for fault in faults))
        self._times_seen[digest] += 1
        writer.findings.append(
            FindingRow(
                id=hash_texts(f"{digest} {self._times_seen[digest]}"),
                harm=HARMS.index(finding.harm or NO_HARM),
                is_critical=finding.severity == "critical",
                check=self.checks.setdefault(finding.check, len(self.checks)),
                layer=self.layers.setdefault(finding.layer, len(self.layers)),
                addresses=finding.addresses,
                cause=cause,
            )
        )
        writer.texts["record"].append(record)
        words = [finding.message, finding.cause, finding.check, advice_for(finding.check).title]
        if not lists_faults(finding):
            words += finding.ids
        writer.texts["finding_words"].append(searchable(" ".join(words)))

    def _add_fault(self, fault: Fault, owners: list[int]) -> None:
        writer = self.writer
        writer.owned_faults += [len(writer.faults)] * len(owners)
        writer.owners += owners
        row = FaultRow(len(writer.findings), fault.key, fault.weight, fault.is_lasting)
        writer.faults.append(row)
        writer.places.append(fault.place)
        writer.texts["feature_id"].append(fault.feature_id)
        writer.texts["label"].append(fault.label)
        writer.texts["fault_words"].append(searchable(fault.feature_id, address=fault.label))
