// The page of one source: its state, its upload, and its past.
import { button, element, link, table } from "../dom.js";
import { linkTo } from "../links.js";
import { getJson, send, session, sourcePath } from "../server.js";
import {
  badge, confirmAction, counted, dropZone, formatTime, notice, sentence,
} from "../widgets.js";
import { actionLabel, actionList } from "./actions.js";
import { restoreButton, rollBackButton } from "./decisions.js";
import { renderMatchRates } from "./match-rates.js";
import { describeAge, describeFindings, needsMapping, stateBadges } from "./state.js";
import {
  describeUnrecognized, isUploading, shortList, startUpload, uploadPanel,
} from "./upload.js";

const MAPPING_LINK = "Check the field mapping";
const SERVICE_LABELS = { sos: "PSAP", ems: "EMS" };
const KIND_LABELS = { unrecognized: "Not recognized", unused: "Not used" };

// The sources for which the user has chosen to check uploads without publishing them.
const dryRunSources = new Set();

function renderHeld({ name, held }) {
  const review = link(".button.primary", linkTo("review", { source: name }), "Review it");
  const whoDecides = session.user.is_operator ? "" : " The operator decides whether it goes live.";
  return notice(
    "warning",
    element("strong", "An upload is held. "),
    `Calls still go by the data that was live before it.${whoDecides}`,
    shortList(held.reasons),
    element("div.actions", review),
  );
}

function renderUnmapped(source, refresh) {
  const { name, waiting } = source;
  const discard = async () => {
    const content = element("p", "The server deletes its copy. The live data does not change.");
    const dialog = { title: "Discard the upload?", content, verb: "Discard", isDangerous: true };
    if (await confirmAction(dialog, () => send("DELETE", `${sourcePath(name)}/waiting`))) refresh();
  };
  const explanation = needsMapping(source)
    ? [
        element("strong", "These files are in a schema that the server does not know. "),
        "Nothing is live from them until you have checked which field holds what.",
      ]
    : [
        element("strong", "The last upload could not be read. "),
        "If its fields have changed, correct the field mapping. Otherwise upload it again.",
        // The verdict above has the error, if the upload was made on this page.
        !uploadPanel(name).textContent.includes(waiting.error) && element("p", waiting.error),
      ];
  return notice(
    "warning",
    explanation,
    element(
      "div.actions",
      link(".button.primary", linkTo("mapping", { source: name }), MAPPING_LINK),
      waiting && button("", discard, "Discard the upload"),
    ),
  );
}

function renderUploadForm({ name, has_files: hasFiles }) {
  const dryRun = Object.assign(element("input"), { type: "checkbox" });
  dryRun.checked = dryRunSources.has(name);
  dryRun.onchange = () => dryRunSources[dryRun.checked ? "add" : "delete"](name);
  const isOneFile = /\.(gpkg|gdb|zip)$/i.test(name);
  let hint = "A GeoPackage, a zip, GeoJSON files, or all the parts of your shapefiles.";
  if (isOneFile) hint = `It replaces ${name}. Send a geodatabase as a zip.`;
  else if (hasFiles) hint = "A file replaces the one with its name. One zip replaces them all.";
  const upload = (files) => {
    form.hidden = true;
    startUpload(name, files, { isDryRun: dryRun.checked });
  };
  const form = element(
    "div",
    dropZone({ title: "Drop new data here, or choose files", hint, multiple: true }, upload),
    element("label.dry-run", dryRun, "Only check it, and publish nothing"),
  );
  form.hidden = isUploading(name);
  return form;
}

function renderLayers({ name, layers, has_files: hasFiles }) {
  const rows = layers.map((layer) => {
    const kind = KIND_LABELS[layer.kind] ?? sentence(layer.kind.replaceAll("_", " "));
    return [
      layer.name,
      layer.kind === "unrecognized"
        ? badge("warning", kind)
        : [kind, layer.service && ` (${SERVICE_LABELS[layer.service] ?? layer.service})`],
      layer.kind in KIND_LABELS ? "" : layer.used.toLocaleString(),
      layer.reported > 0 && element("span.warning", layer.reported.toLocaleString()),
    ];
  });
  return [
    element("h3", "Layers"),
    table(["Layer", "Read as", "Used", "Left out"], rows),
    hasFiles && element("p", link("", linkTo("mapping", { source: name }), "Field mapping")),
  ];
}

function describeCause({ action, content }) {
  if (!action) return content ? "Loaded by the server" : "Removed";
  const what = action.action === "upload" ? action.detail : actionLabel(action.action);
  return [content ? what : "Removed", element("small", ` by ${action.user}`)];
}

function renderVersions(source, refresh) {
  const rows = source.versions.map((stored, position) => {
    const isLive = stored.content === source.version;
    const canRestore = session.user.is_operator && stored.content && !isLive;
    return [
      [formatTime(stored.at), element("small.version", stored.id)],
      describeCause(stored),
      position === 0 && isLive && stored.content
        ? badge("good", "Live")
        : canRestore && restoreButton(source, stored, refresh),
    ];
  });
  return [element("h3", "Stored versions"), table(["Live from", "Change", ""], rows)];
}

function renderUnrecognized({ name, layers }) {
  const names = layers.filter(({ kind }) => kind === "unrecognized").map((layer) => layer.name);
  if (!names.length) return null;
  const mapping = link(".button.primary", linkTo("mapping", { source: name }), MAPPING_LINK);
  return notice("warning", describeUnrecognized(names), element("div.actions", mapping));
}

/** Resolve to the page's content. `refresh` shows the page again after an action. */
export async function sourcePage(name, findingSummary, refresh) {
  const path = sourcePath(name);
  const [source, rates, actions] = await Promise.all([
    getJson(path).catch((error) => {
      // A source that is being added exists only once its upload has arrived.
      if (error.status !== 404 || !uploadPanel(name).hasChildNodes()) throw error;
      return { name, layers: [], versions: [] };
    }),
    getJson(`${path}/match-rates`).catch(() => null),
    actionList(`${path}/actions`, { withSource: false }),
  ]);
  const isBusy = isUploading(name);
  const canRollBack = session.user.is_operator && source.can_roll_back && !isBusy;
  return [
    element("p.back", link("", linkTo("sources"), "← All sources")),
    element(
      "div.source-heading",
      element("h2", name),
      stateBadges(source),
      canRollBack && rollBackButton(source, refresh),
    ),
    source.version &&
      element(
        "p.facts",
        element("span", "Data from ", describeAge(source.modified)),
        element("span", counted(source.features, "feature")),
        describeFindings(name, findingSummary),
        link("", linkTo("discrepancies", { source: name }), "Discrepancy reports"),
      ),
    uploadPanel(name),
    source.error && notice("bad", element("strong", "It cannot be read. "), source.error),
    source.held && !isBusy && renderHeld(source),
    (source.waiting || needsMapping(source)) && !isBusy && renderUnmapped(source, refresh),
    !source.waiting && !isBusy && renderUnrecognized(source),
    source.is_feed
      ? element("p.quiet", "The server fetches this source itself, so it takes no uploads.")
      : renderUploadForm(source),
    source.version && rates && renderMatchRates(rates),
    source.layers.length > 0 && renderLayers(source),
    source.versions.length > 0 && renderVersions(source, refresh),
    element("h3", "History"),
    actions,
  ];
}
