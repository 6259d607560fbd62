// The list of the user's sources, and adding a new one.
import { element, link } from "../dom.js";
import { linkTo } from "../links.js";
import { getJson, session } from "../server.js";
import { confirmAction, counted, dropZone, field } from "../widgets.js";
import { actionList } from "./actions.js";
import { describeAge, describeFindings, stateBadges } from "./state.js";
import { startUpload } from "./upload.js";

function renderSource(source, findingSummary) {
  const { name, version, modified, features } = source;
  return element(
    "li.card",
    element("div.source-heading", link("", linkTo("sources", { name }), name), stateBadges(source)),
    version &&
      element(
        "p.facts",
        element("span", "Data from ", describeAge(modified)),
        element("span", counted(features, "feature")),
        describeFindings(name, findingSummary),
      ),
  );
}

/** A GeoPackage keeps its name. Anything else gets a folder, in which each file can be replaced. */
function suggestName([first, ...others]) {
  if (others.length) return "";
  return /\.gpkg$/i.test(first.name) ? first.name : first.name.replace(/(\.gdb)?\.[^.]*$/i, "");
}

async function addSource(files, sources) {
  const name = Object.assign(element("input"), { required: true, value: suggestName(files) });
  const content = [
    element("p", `From ${files.length > 1 ? counted(files.length, "file") : files[0].name}.`),
    field("The source's name, such as the county's", name),
  ];
  const checkName = () => {
    if (sources.some((source) => source.version && source.name === name.value.trim())) {
      throw new Error("That source exists. To replace its data, drop the files on its own page.");
    }
  };
  if (await confirmAction({ title: "Add a source", content, verb: "Upload" }, checkName)) {
    startUpload(name.value.trim(), files);
  }
}

/** Resolve to the page's content. */
export async function sourceList(findingSummary) {
  const isOperator = session.user.is_operator;
  const [{ sources }, actions] = await Promise.all([
    getJson("sources"),
    isOperator && actionList("actions", { withSource: true }),
  ]);
  // Those that wait for a person come first.
  const urgency = (source) => Number(Boolean(source.held || source.error || source.waiting));
  sources.sort((first, second) => urgency(second) - urgency(first));
  const newSource = {
    title: "Add a source: drop its files here, or choose them",
    hint: "A GeoPackage, a zip, GeoJSON files, or all the parts of your shapefiles.",
    multiple: true,
  };
  const introduction = sources.length
    ? "Each source is one steward's layers. Open one to upload new data for it."
    : "There is no data yet, so no call can be routed.";
  return [
    element("h2", "Sources"),
    element("p.quiet", introduction),
    element("ul.source-list", sources.map((source) => renderSource(source, findingSummary))),
    isOperator && [
      dropZone(newSource, (files) => addSource(files, sources)),
      element("h3", "History"),
      actions,
    ],
  ];
}
