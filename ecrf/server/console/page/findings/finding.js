// One finding: what is wrong, what it does to calls, how to fix it, and its features.
import { button, element, link } from "../dom.js";
import { goTo } from "../links.js";
import { getJson } from "../server.js";
import { badge, counted, notice, pager, sentence } from "../widgets.js";
import { askForException, renderException } from "./exceptions.js";
import { linkWith } from "./filters.js";
import { clearMap, showContext } from "./marks.js";
import { TONE_OF_HARM } from "./wording.js";

const FEATURES_PER_PAGE = 20;
const IDS_SHOWN = 20;

export async function findingPage(parameters, refresh) {
  const listLink = linkWith(parameters, { finding: null, feature: null, from: null });
  const back = element("p.back", link("", listLink, "← Back to the list"));
  const path = `findings/${encodeURIComponent(parameters.finding)}`;
  let answer;
  try {
    answer = await getJson(path, { source: parameters.source });
  } catch (error) {
    const content = [back, notice("warning", sentence(error.message))];
    return { run: await getJson("findings/progress"), content, draw: clearMap };
  }
  const { run, finding } = answer;
  const feature = finding.features[parameters.feature];
  const query = { source: parameters.source, feature: feature && parameters.feature };
  const mark = (chosen, isWholeCause = false) =>
    askForException({ path, query, finding, feature: chosen, isWholeCause }, refresh);
  const content = [
    back,
    element("h2", finding.title),
    element(
      "p.badges",
      badge(finding.severity === "critical" ? "bad" : "quiet", finding.severity),
      badge(TONE_OF_HARM[finding.harm], finding.heading),
      finding.excepted === finding.faults && badge("good", "exception"),
    ),
    element("p.message", sentence(finding.message)),
    finding.exceptions.map((exception) => renderException(exception, refresh)),
    element("div.actions", renderMarkButtons(finding, feature, mark)),
    element("h3", "Effect on calls"),
    element("p", sentence(finding.effect)),
    element("h3", "How to fix it"),
    element("p", finding.mend),
    element("h3", "Details"),
    renderDetails(finding),
    finding.features.length && renderFeatures(finding, parameters),
  ];
  return { run, hasFindings: true, content, draw: () => showContext(path, query, finding) };
}

function renderMarkButtons(finding, feature, mark) {
  const open = finding.faults - finding.excepted - finding.unlisted;
  const all = open > 1 ? `all ${open.toLocaleString()} as exceptions` : "as an exception";
  const ofCause = `Mark all ${finding.open_of_cause.toLocaleString()} with this cause…`;
  return [
    feature &&
      !feature.is_excepted &&
      button("", () => mark(feature), `Mark ${feature.label || feature.id} as an exception…`),
    open > 0 && button("", () => mark(null), `Mark ${all}…`),
    finding.open_of_cause > Math.max(open, 1) && button("", () => mark(null, true), ofCause),
  ];
}

function renderDetails(finding) {
  const { sources, layer, ids, features, addresses, check, cause, message } = finding;
  const shownIds = ids.slice(0, IDS_SHOWN).join(", ") + (ids.length > IDS_SHOWN ? ", …" : "");
  const details = [
    ["Source", sources.join(", ") + (finding.is_shared ? ", and another" : "")],
    ["Layer", layer],
    [ids.length > 1 ? "Ids" : "Id", !features.length && shownIds],
    ["Addresses", addresses && addresses.toLocaleString()],
    ["Cause", cause !== `${layer}: ${message}` && cause],
    ["Check", check],
  ];
  const given = details.filter(([, value]) => value);
  return element("dl", given.map(([name, value]) => [element("dt", name), element("dd", value)]));
}

function renderFeatures({ features, faults, unlisted }, parameters) {
  const chosen = Number(parameters.feature ?? -1);
  const wanted = Number(parameters.from ?? chosen - (chosen % FEATURES_PER_PAGE));
  const offset = wanted > 0 && wanted < features.length ? wanted : 0;
  const rows = features.slice(offset, offset + FEATURES_PER_PAGE).map((feature, index) => {
    const row = link(
      ".button.row.group",
      linkWith(parameters, { feature: offset + index }),
      element("span", feature.label || "No name"),
      feature.is_excepted && badge("good", "exception"),
      element("small", `id ${feature.id}`),
    );
    if (offset + index === chosen) row.ariaCurrent = "true";
    return row;
  });
  const page = { offset, limit: FEATURES_PER_PAGE, total: features.length };
  const rest = `The check counted ${unlisted.toLocaleString()} more, which it does not list.`;
  return [
    element("h3", counted(faults, "feature")),
    rows,
    pager(page, (from) => goTo("findings", { ...parameters, from })),
    unlisted && element("p.quiet", rest),
  ];
}
