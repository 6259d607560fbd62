// The Data, Findings and Failed queries views.
import { button, element, fill, list, table } from "./dom.js";
import { linkMap, unlinkMap, updateMapLink } from "./map-link.js";
import { clearMarks, map, markPoint, markShape } from "./map.js";
import { listElements } from "./route/wording.js";
import { getJson } from "./server.js";
import { counted, formatTime, notice, sentence } from "./widgets.js";

// A finding's harm is null if an earlier release compiled the version.
const HARM_STYLES = {
  "wrong agency": { heading: "Calls go to the wrong agency", className: "bad", colour: "#f03e3e" },
  "no route": { heading: "Calls get no route", className: "warning", colour: "#f59f00" },
  null: { heading: "Harm not judged", className: "warning", colour: "#f59f00" },
  none: { heading: "No call is harmed", className: "harmless", colour: "#8794a4" },
};
const CLOSE_UP_ZOOM = 17;
const IDS_PER_FINDING = 3;

export const dataView = viewWithMap("data", "Data", loadData);
export const loadFindingsView = viewWithMap("findings", "Findings", loadFindings);
export const failuresView = { title: "Failed queries", hasMap: false, show: showFailures };

/** Return a view whose link holds the map's service and position. `load` returns its content. */
function viewWithMap(name, title, load) {
  async function refresh(section) {
    const { content, drawMarks } = await load();
    if (!section.isConnected) return; // Another view has the map by now.
    fill(section, content);
    clearMarks();
    drawMarks();
  }

  function show(section, parameters) {
    linkMap(name, parameters);
    updateMapLink();
    map.on("servicechosen", updateMapLink);
    return refresh(section);
  }

  function leave() {
    map.off("servicechosen", updateMapLink);
    unlinkMap();
  }

  return { title, hasMap: true, show, refresh, leave };
}

function zoomTo({ latitude, longitude }) {
  if (latitude !== null) map.setView([latitude, longitude], CLOSE_UP_ZOOM);
}

async function loadData() {
  const [history, status] = await Promise.all([getJson("api/versions"), getJson("status")]);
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
  const layerRows = status.layers.map(({ name, kind, service, used }) => [
    name,
    [kind, service && ` (${service})`],
    used.toLocaleString(),
  ]);
  const content = [
    element("h2", "Data"),
    history.held && renderHeldVersion(history.held),
    status.state_damage.length > 0 && [
      element("h3.failed", "The state directory was damaged"),
      list("ul", status.state_damage),
    ],
    element("h3", "Sources"),
    table(["Source", "Its files"], status.sources.map(describeSource)),
    element("h3", "Reloads"),
    table(["When", "Outcome"], reloadRows),
    element("h3", "Versions"),
    table(["Stored", "Version", ""], versionRows),
    element("h3", "Layers"),
    table(["Layer", "Read as", "Features"], layerRows),
  ];
  return { content, drawMarks: () => history.held && markChanges(history.held.diff) };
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
    element("h3.held", `Version ${version} is held`),
    list("ul", reasons),
    element("h3", "It would change"),
    list("ul", diff.summary),
    element("details", element("summary", "Addresses"), addressRows),
  ];
}

async function loadFindings() {
  const findings = await getJson("api/findings");
  const content = [
    element("h2", "Findings"),
    notice(
      "quiet",
      findings.length
        ? "These are only the faults that loading the data found: up to 500, the worst first."
        : "Loading the data found no fault.",
      " The workbench has the findings of every check, as ecrf check does.",
    ),
    [...Map.groupBy(findings, (finding) => finding.harm)].flatMap(([harm, ofHarm]) => [
      element(`h3.${HARM_STYLES[harm].className}`, HARM_STYLES[harm].heading),
      ...[...Map.groupBy(ofHarm, causeOf).values()].map(renderCause),
    ]),
  ];
  // The worst are drawn last, and so on top.
  const drawMarks = () =>
    findings.toReversed().forEach(({ shape, harm }) => markShape(shape, HARM_STYLES[harm].colour));
  return { content, drawMarks };
}

function causeOf({ check, cause, message, mend }) {
  return JSON.stringify([check, cause || message, mend]);
}

function countAddresses(count) {
  return count ? `, ${counted(count, "address", "addresses")}` : "";
}

function renderCause(findings) {
  if (findings.length === 1) return renderFinding(findings[0]);
  const addresses = findings.reduce((total, finding) => total + finding.addresses, 0);
  const totals = `${findings.length} findings${countAddresses(addresses)}`;
  const { check, cause, message } = findings[0];
  const heading = element(
    "summary",
    cause || message,
    element("small", totals, " ", element("code", check)),
  );
  return element("details.cause", heading, findings.map(renderFinding));
}

function renderFinding(finding) {
  return button(
    ".row",
    () => zoomTo(finding),
    element(`strong.${HARM_STYLES[finding.harm].className}`, `${sentence(finding.severity)}: `),
    finding.message,
    finding.effect && element("small", finding.effect + countAddresses(finding.addresses)),
    element("small", `${finding.layer} ${finding.ids.slice(0, IDS_PER_FINDING).join(", ")}`),
    element("small", finding.mend),
  );
}

async function showFailures(section) {
  const failures = await getJson("api/failures");
  const rows = failures.map(({ count, street, place, problem }) => [
    count.toLocaleString(),
    street,
    place,
    describeProblem(problem),
  ]);
  fill(
    section,
    element("h2", "Failed queries"),
    rows.length
      ? [
          element("p.quiet", "The streets that have failed most often since the server started."),
          table(["Count", "Street", "Place", "Problem"], rows),
          renderAliasDraftLink(),
        ]
      : notice("good", "No query has failed since the server started."),
  );
}

/** The server's words are "no route", "default route", or such as "invalid RD STS". */
function describeProblem(problem) {
  const [word, ...codes] = problem.split(" ");
  if (word !== "invalid") return sentence(problem);
  return [`Invalid ${listElements(codes)} `, element("code", codes.join(" "))];
}

function renderAliasDraftLink() {
  const link = element("a.button.download", "Download a draft of local aliases");
  link.href = "api/failures/aliases.csv";
  link.download = "aliases-draft.csv";
  const advice = "Check each row, set reviewed to yes, and save the file beside your data.";
  return [element("div.actions", link), element("p.quiet", advice)];
}
