// The findings that pass the filter: as a group for each harm and check, or as a paged list.
import { button, element, fill, link } from "../dom.js";
import { goTo, linkTo } from "../links.js";
import { getJson, urlOf } from "../server.js";
import { badge, counted, formatTime, notice, pager, sentence } from "../widgets.js";
import { filterControls, filterOf, linkWith } from "./filters.js";
import { clearMap, showPlaces } from "./marks.js";
import { TONE_OF_HARM, withLabel } from "./wording.js";

export async function listPage(parameters) {
  const filter = filterOf(parameters);
  const { run, sources, result } = await getJson("findings", {
    ...filter,
    offset: parameters.offset,
  });
  const title = element("h2", filter.source ? `Findings in ${filter.source}` : "Findings");
  if (!result) {
    const hint = run.is_current && "There is no data yet. Its findings will be listed here.";
    return { run, content: [title, hint && element("p.quiet", hint)], draw: clearMap };
  }
  const renderChosen = parameters.list || filter.check || filter.q ? renderList : renderGroups;
  const content = [
    title,
    renderCounts(result.counts, filter),
    filterControls(parameters, sources, result),
    renderCaveats(result),
    result.chosen ? renderChosen(result, parameters) : renderEmpty(result),
    result.chosen && renderExport(result, filter),
    renderFooter(result),
  ];
  return { run, hasFindings: true, content, draw: () => showPlaces(parameters) };
}

function renderCounts({ total, critical, harmful, excepted }, { source, severity }) {
  const tile = (tone, count, label, changes) => {
    const figure = element(`strong.${count ? tone : "quiet"}`, count.toLocaleString());
    return link(".tile", linkTo("findings", { source, ...changes }), figure, " ", label);
  };
  const tiles = [
    tile("bad", critical, "critical", { severity: "critical" }),
    tile("plain", total - critical, total - critical === 1 ? "warning" : "warnings", {
      severity: "warning",
    }),
    tile("plain", excepted, excepted === 1 ? "exception" : "exceptions", { exceptions: 1 }),
  ];
  if (severity) tiles[severity === "critical" ? 0 : 1].ariaCurrent = "true";
  const harm = harmful ? `${harmful.toLocaleString()} of the open findings` : "No open finding";
  return [
    element("div.tiles", tiles),
    element("p.quiet", `${harm} ${harmful > 1 ? "harm" : "harms"} calls.`),
  ];
}

function renderCaveats({ caveat, without_field_checks: unchecked }) {
  const fields = `The fields of ${unchecked.join(", ")} have not been checked against the \
standard, because this server does not have the live data's original files. All other checks ran.`;
  return [caveat && notice("warning", caveat), unchecked.length && notice("quiet", fields)];
}

function renderEmpty({ counts }) {
  if (counts.total) return notice("quiet", "No finding fits this search and these filters.");
  return notice("good", "There are no open findings.");
}

function harmHeading({ harm, heading }) {
  return element(`h3.${TONE_OF_HARM[harm]}`, heading);
}

function renderGroups({ groups, chosen }, parameters) {
  const rows = groups.map((group, position) => {
    const { harm, check, title, count, critical, addresses } = group;
    const harmed = harm === "none" ? 0 : addresses;
    const criticalText = critical === count ? "critical" : `${critical.toLocaleString()} critical`;
    return [
      harm !== groups[position - 1]?.harm && harmHeading(group),
      link(
        ".button.row.group",
        linkWith(parameters, { harm, check }),
        element(
          "span",
          title,
          harmed && element("small", counted(harmed, "address", "addresses")),
          group.main_cause && renderMainCause(group.main_cause),
        ),
        critical && badge("bad", criticalText),
        element("strong", count.toLocaleString()),
      ),
    ];
  });
  const all = link("", linkWith(parameters, { list: 1 }), `List all ${chosen.toLocaleString()}`);
  return [rows, element("p", all)];
}

function renderMainCause({ count, cause, effect }) {
  return [
    element("small", `${count.toLocaleString()} have one cause: ${cause}.`),
    element("small", `For example, ${effect}.`),
  ];
}

function renderList({ groups, findings, page, chosen }, parameters) {
  const rows = findings.map((finding, position) => {
    const previous = findings[position - 1];
    const group = groups.find((each) => each.harm === finding.harm && each.check === finding.check);
    const isNewHarm = finding.harm !== previous?.harm;
    const isNewGroup = isNewHarm || finding.check !== previous.check;
    const isNewCause = isNewGroup || finding.cause !== previous.cause;
    return [
      isNewHarm && harmHeading(group),
      isNewGroup && [
        element("h4", group.title, element("span.quiet", ` · ${group.count.toLocaleString()}`)),
        element("p.quiet", group.advice),
      ],
      // A finding with no wider cause has its own message as its cause.
      isNewCause &&
        finding.cause !== `${finding.layer}: ${finding.message}` &&
        element("h5", sentence(finding.cause), renderCauseCount(finding)),
      renderRow(finding, parameters),
    ];
  });
  const up = parameters.check ? { check: null, harm: null } : { q: null, list: null };
  const turnPage = (offset) => goTo("findings", { ...parameters, offset: offset || null });
  return [
    element(
      "p.back",
      link("", linkWith(parameters, { ...up, offset: null }), "← All groups"),
      element("span.quiet", counted(chosen, "finding")),
    ),
    rows,
    pager(page, turnPage),
  ];
}

function renderCauseCount({ count_of_cause: count }) {
  return count > 1 && element("span.quiet", ` · ${count.toLocaleString()}`);
}

function renderRow(finding, parameters) {
  const { id, feature, label, message, layer, ids, faults, excepted, severity } = finding;
  const features = faults > 1 ? counted(faults, "feature") : ids.join(", ");
  const source = !parameters.source && finding.sources.join(", ");
  return link(
    ".button.row.finding",
    linkWith(parameters, { finding: id, feature }),
    element("span", withLabel(label, message)),
    finding.harm !== "none" && element("small", sentence(finding.effect)),
    element(
      "small",
      severity === "critical" && badge("bad", "critical"),
      excepted && badge("good", excepted === faults ? "exception" : `${excepted} excepted`),
      [source, layer, features].filter(Boolean).join(" · "),
    ),
  );
}

function renderExport({ chosen }, filter) {
  const outcome = element("div");
  // A plain link would show no sign of a slow export, and would save an error as the file.
  async function download({ target }, suffix) {
    target.disabled = true;
    fill(outcome, notice("quiet", "Writing the file…"));
    try {
      const response = await fetch(urlOf(`findings/export.${suffix}`, filter));
      if (!response.ok) throw new Error((await response.json()).error);
      const saving = link("", URL.createObjectURL(await response.blob()));
      saving.download = `findings.${suffix}`;
      saving.click();
      URL.revokeObjectURL(saving.href);
      fill(outcome);
    } catch (error) {
      fill(outcome, notice("bad", `The export failed. ${sentence(error.message)}`));
    }
    target.disabled = false;
  }
  return [
    element("h3", `Export ${counted(chosen, "finding")}`),
    element(
      "div.actions",
      button("", (event) => download(event, "gpkg"), "GeoPackage"),
      button("", (event) => download(event, "xlsx"), "Excel workbook (XLSX)"),
    ),
    outcome,
  ];
}

function renderFooter({ version, checked_at: time, excepted_in_data: inData }) {
  return element(
    "p.quiet",
    `Version ${version}, checked ${formatTime(time)}.`,
    inData && ` Exception codes in the data leave out ${inData.toLocaleString()} more.`,
  );
}
