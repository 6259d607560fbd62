// Versions and reloads, findings, and failed queries.
import { button, element, fill, getJson, table } from "./dom.js";
import { clearMarks, map, markPoint, markShape } from "./map.js";

const COLOURS = { critical: "#ff8583", warning: "#ffc45c" };
const when = (time) => new Date(time).toLocaleString();
const list = (lines) => element("ul", lines.map((line) => element("li", line)));
const visit = ({ latitude, longitude }) => latitude !== null && map.setView([latitude, longitude], 17);

function heldVersion({ version, reasons, diff }) {
  diff.moves.forEach((move) => markShape(move.shape));
  diff.addresses.forEach((each) => markPoint([each.latitude, each.longitude]));
  return [
    element("h2.held", `Version ${version} is held`), list(reasons),
    element("h2", "It would change"), list(diff.summary),
    element("p.quiet", `If that is meant, run ecrf accept ${version} on the server.`),
    element("details", element("summary", "Addresses"), diff.addresses.map((each) =>
      button(".row", () => visit(each), each.address, element("small", each.to ? `${each.from} → ${each.to}` : each.change)))),
  ];
}

export const views = {
  async data() {
    const [history, status] = await Promise.all([getJson("api/versions"), getJson("status")]);
    const live = history.versions.find((each) => each.id === history.version);
    clearMarks();
    fill("data", history.held && heldVersion(history.held),
      element("h2", "Reloads"), table(["When", "Outcome"], history.reloads.map((each) =>
        [when(each.at), [element(`span.${each.outcome}`, each.outcome), each.error && element("pre", each.error)]])),
      element("h2", "Versions"), table(["Stored", "Version", ""], history.versions.map((each) =>
        [when(each.created), each.id, each === live && element("span.good", "live")])),
      element("h2", "Layers"), table(["Layer", "Features"], status.layers.map((layer) => [layer.name, layer.used.toLocaleString()])));
  },

  async findings() {
    const findings = await getJson("api/findings");
    clearMarks();
    findings.forEach((each) => markShape(each.shape, COLOURS[each.severity]));
    fill("findings", element("h2", findings.length ? "Worst first" : "No findings"),
      element("p.quiet", "What loading the data showed, up to 500. ecrf check finds more."),
      findings.map((each) => button(".row", () => visit(each), element(`strong.${each.severity}`, `${each.severity} `), each.message,
        element("small", `${each.layer} ${each.ids.slice(0, 3).join(", ")}`), element("small", each.mend))));
  },

  async failures() {
    const failures = await getJson("api/failures");
    fill("failures", element("h2", failures.length ? "Since the server started" : "No query has failed"),
      failures.length && table(["Count", "Street", "Place", "Problem"], failures.map((f) => [String(f.count), f.street, f.place, f.problem])));
  },
};
