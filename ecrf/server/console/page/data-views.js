// The Data, Findings and Failed queries views.
import { button, element, fill, list, table } from "./dom.js";
import { clearMarks, map, markPoint, markShape } from "./map.js";
import { getJson } from "./server.js";
import { formatTime } from "./widgets.js";

// A finding's harm is null if an earlier release compiled the version.
const HARM_STYLES = {
  "wrong agency": { heading: "Calls go to the wrong agency", className: "bad", colour: "#ff8583" },
  "no route": { heading: "Calls get no route", className: "warning", colour: "#ffc45c" },
  null: { heading: "Harm not judged", className: "warning", colour: "#ffc45c" },
  none: { heading: "No call is harmed", className: "harmless", colour: "#9aa7b4" },
};
const CLOSE_UP_ZOOM = 17;
const IDS_PER_FINDING = 3;

export const dataView = { title: "Data", hasMap: true, show: showData, refresh: showData };
export const loadFindingsView = {
  title: "Findings",
  hasMap: true,
  show: showFindings,
  refresh: showFindings,
};
export const failuresView = { title: "Failed queries", hasMap: false, show: showFailures };

function zoomTo({ latitude, longitude }) {
  if (latitude !== null) map.setView([latitude, longitude], CLOSE_UP_ZOOM);
}

async function showData(section) {
  const [history, status] = await Promise.all([getJson("api/versions"), getJson("status")]);
  clearMarks();
  if (history.held) markChanges(history.held.diff);

  const reloadRows = history.reloads.map((reload) => [
    formatTime(reload.at),
    [
      element(`span.${reload.outcome}`, reload.outcome),
      reload.error && element("pre", reload.error),
    ],
  ]);
  // After a rollback the same id is stored twice. The newest comes first, and is the live one.
  const live = history.versions.find((version) => version.id === history.version);
  const versionRows = history.versions.map((version) => [
    formatTime(version.created),
    version.id,
    version === live && element("span.good", "live"),
  ]);
  const layerRows = status.layers.map((layer) => [layer.name, layer.used.toLocaleString()]);
  fill(
    section,
    history.held && renderHeldVersion(history.held),
    status.state_damage.length > 0 && [
      element("h2.failed", "The state directory was damaged"),
      list("ul", status.state_damage),
    ],
    element("h2", "Sources"),
    table(["Source", "Its files"], status.sources.map(describeSource)),
    element("h2", "Reloads"),
    table(["When", "Outcome"], reloadRows),
    element("h2", "Versions"),
    table(["Stored", "Version", ""], versionRows),
    element("h2", "Layers"),
    table(["Layer", "Features"], layerRows),
  );
}

function describeSource({ name, error, held, differs }) {
  if (error) return [name, element("span.failed", "cannot be read")];
  if (held) return [name, element("span.held", "are held")];
  return [name, differs ? element("span.held", "are not live") : element("span.good", "are live")];
}

function markChanges(diff) {
  for (const move of diff.moves) markShape(move.shape);
  for (const changed of diff.addresses) markPoint([changed.latitude, changed.longitude]);
}

function renderHeldVersion({ version, reasons, diff }) {
  const addressRows = diff.addresses.map((changed) => {
    const change = changed.to ? `${changed.from} → ${changed.to}` : changed.change;
    return button(".row", () => zoomTo(changed), changed.address, element("small", change));
  });
  return [
    element("h2.held", `Version ${version} is held`),
    list("ul", reasons),
    element("h2", "It would change"),
    list("ul", diff.summary),
    element("details", element("summary", "Addresses"), addressRows),
  ];
}

async function showFindings(section) {
  const findings = await getJson("api/findings");
  clearMarks();
  // The worst are drawn last, and so on top.
  for (const { shape, harm } of [...findings].reverse()) markShape(shape, HARM_STYLES[harm].colour);
  fill(
    section,
    element("h2", findings.length ? "Worst first" : "No findings"),
    element("p.quiet", "Up to 500 faults found while loading the data. ecrf check finds more."),
    [...groupBy(findings, (finding) => finding.harm)].flatMap(([harm, ofHarm]) => [
      element(`h2.${HARM_STYLES[harm].className}`, HARM_STYLES[harm].heading),
      ...[...groupBy(ofHarm, causeOf).values()].map(renderCause),
    ]),
  );
}

/** Return a Map from each key to its items, in the order in which the keys first occur. */
function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

function causeOf({ check, cause, message, mend }) {
  return JSON.stringify([check, cause || message, mend]);
}

function countAddresses(count) {
  return count ? `, ${count.toLocaleString()} ${count === 1 ? "address" : "addresses"}` : "";
}

function renderCause(findings) {
  if (findings.length === 1) return renderFinding(findings[0]);
  const addresses = findings.reduce((total, finding) => total + finding.addresses, 0);
  const totals = `${findings.length} findings${countAddresses(addresses)}`;
  const { check, cause, message } = findings[0];
  const heading = element("summary", element("strong", `${check} `), `${cause || message}: ${totals}`);
  return element("details.cause", heading, findings.map(renderFinding));
}

function renderFinding(finding) {
  return button(
    ".row",
    () => zoomTo(finding),
    element(`strong.${HARM_STYLES[finding.harm].className}`, `${finding.severity} `),
    finding.message,
    finding.effect && element("small", finding.effect + countAddresses(finding.addresses)),
    element("small", `${finding.layer} ${finding.ids.slice(0, IDS_PER_FINDING).join(", ")}`),
    element("small", finding.mend),
  );
}

async function showFailures(section) {
  const failures = await getJson("api/failures");
  if (!failures.length) {
    fill(section, element("h2", "No query has failed"));
    return;
  }
  const rows = failures.map(({ count, street, place, problem }) => [
    String(count),
    street,
    place,
    problem,
  ]);
  fill(
    section,
    element("h2", "Since the server started"),
    renderAliasDraftLink(),
    table(["Count", "Street", "Place", "Problem"], rows),
  );
}

function renderAliasDraftLink() {
  const link = element("a.download", "Download a draft of local aliases");
  link.href = "api/failures/aliases.csv";
  link.download = "aliases-draft.csv";
  const advice = "Check each row, set reviewed to yes, and save the file beside your data.";
  return [element("p", link), element("p.quiet", advice)];
}
