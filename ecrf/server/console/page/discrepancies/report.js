// One discrepancy report. Anyone may file one, so all of it is shown as text, and none as a link.
import { button, element, fill, link } from "../dom.js";
import { linkTo } from "../links.js";
import { plainReason } from "../route/wording.js";
import { getJson, send } from "../server.js";
import { badge, confirmAction, field, formatTime, notice, sentence } from "../widgets.js";
import { RESOLUTIONS, memberLabel, problemLabel } from "./wording.js";

const STATUS_TONES = { valid: "good", ambiguous: "warning", invalid: "bad" };
const UNPLACED = "The report does not show which source it is about, so only the operator sees it.";

/** Create a report's card. `onResolved` is called after the user has resolved it. */
export function reportCard(report, onResolved) {
  const { location, route, resolution } = report;
  const resolve = async () => (await askForResolution(report)) && onResolved();
  const routeLink = location && linkTo("route", { q: location.query, service: route?.layer });
  const facts = [
    ["Comments", report.comments],
    ["Location", location && link("", routeLink, location.text)],
    ["Layers", report.layers],
    ["Routes now", route && renderRoute(route)],
    ["Source", renderSources(report.sources)],
    ["Resolution", resolution && renderResolution(resolution)],
  ];
  const sent = [
    ["From ", element("bdi", report.reporter)],
    ` · ${formatTime(report.received)}`,
    report.severity && [" · Severity: ", element("bdi", report.severity)],
  ];
  return element(
    "article.card.report",
    element(
      "div.report-heading",
      element("strong", problemLabel(report)),
      resolution ? badge("good", "Resolved") : badge("warning", "Open"),
      button(resolution ? "" : ".primary", resolve, resolution ? "Change" : "Resolve"),
    ),
    element("p.quiet", sent),
    definitions(facts.filter(([, value]) => value)),
    renderOriginal(report),
  );
}

function definitions(pairs) {
  return element("dl", pairs.map(([name, value]) => [element("dt", name), element("dd", value)]));
}

function renderRoute({ service, agencies, notes, status }) {
  return [
    agencies.length
      ? [element("strong", agencies.join(", ")), ` (${service})`]
      : element("strong.bad", `No ${service} route`),
    status && [" ", badge(STATUS_TONES[status], `Address is ${status}`)],
    notes.map((note) => element("small", sentence(plainReason(note)))),
  ];
}

function renderSources(sources) {
  const lines = Object.entries(sources).map(([name, why]) =>
    element("div", name, element("span.quiet", `, because ${why}`)),
  );
  return lines.length ? lines : UNPLACED;
}

function renderResolution({ resolution, responseComments: comment, responseTime: time }) {
  return [
    RESOLUTIONS[resolution] ?? resolution,
    element("span.quiet", ` · ${formatTime(time)}`),
    comment && element("div.comment", comment),
  ];
}

/** The whole report can be large, so it is fetched only when it is opened. */
function renderOriginal({ id }) {
  const content = element("div", element("p.quiet", "Loading…"));
  const details = element("details", element("summary", "The report as it was sent"), content);
  const renderValue = (text) => (text.trimStart().startsWith("<") ? element("pre", text) : text);
  details.ontoggle = async () => {
    if (!details.open) return;
    try {
      const members = Object.entries(await getJson(`discrepancies/${id}/original`));
      const pairs = members.map(([name, text]) => [memberLabel(name), renderValue(text)]);
      fill(content, definitions(pairs));
    } catch (error) {
      fill(content, notice("bad", sentence(error.message)));
    }
  };
  return details;
}

function askForResolution(report) {
  const options = Object.entries(RESOLUTIONS).map(([value, label]) => new Option(label, value));
  const select = element("select", new Option("Choose…", ""), options);
  Object.assign(select, { required: true, value: report.resolution?.resolution ?? "" });
  const comment = Object.assign(element("textarea"), { rows: 3, maxLength: 2000 });
  comment.value = report.resolution?.responseComments ?? "";
  const content = [
    element("p", problemLabel(report), report.location && `: ${report.location.text}`),
    field("Resolution", select),
    field("Comment, which the reporter can read", comment),
  ];
  return confirmAction({ title: "Resolve this report", content, verb: "Resolve" }, () =>
    send("PUT", `discrepancies/${report.id}/resolution`, {
      resolution: select.value,
      comment: comment.value,
    }),
  );
}
