// Uploading files as a source: the progress, and then the verdict.
import { button, element, fill, link, list } from "../dom.js";
import { goTo, linkTo } from "../links.js";
import { getJson, sendFile, sourcePath, urlOf } from "../server.js";
import { counted, notice, progressBar, sentence } from "../widgets.js";
import { zipFiles } from "./zip.js";

const PROGRESS_INTERVAL_MS = 500;
const MAX_LINES = 4;

// The element that shows each source's last upload. It outlasts the view, as an upload does.
const panels = new Map();
const beingUploaded = new Set();

/** This has a "finished" event after each upload. */
export const uploads = new EventTarget();

export function uploadPanel(source) {
  if (!panels.has(source)) panels.set(source, element("div.upload"));
  return panels.get(source);
}

export function isUploading(source) {
  return beingUploaded.has(source);
}

/** Upload files as one change of a source, and go to its page, which shows how that goes. */
export async function startUpload(source, files, { isDryRun = false } = {}) {
  goTo("sources", { name: source });
  if (isUploading(source)) return;
  beingUploaded.add(source);
  const bar = progressBar("Preparing the upload");
  const panel = uploadPanel(source);
  fill(panel, bar);
  try {
    const verdict = await send(source, files, isDryRun, bar);
    fill(panel, renderVerdict(verdict, () => startUpload(source, files)));
  } catch (error) {
    fill(panel, notice("bad", element("strong", "The upload failed. "), sentence(error.message)));
  }
  beingUploaded.delete(source);
  uploads.dispatchEvent(new Event("finished"));
}

/** Throw an Error for what the browser or the server would only refuse with no clear reason. */
async function checkFiles(files) {
  for (const file of files) {
    await file.slice(0, 1).arrayBuffer().catch(() => {
      throw new Error(
        `${file.name} cannot be read. If it is a folder, zip it. Otherwise, choose it again.`,
      );
    });
  }
  const { upload_megabytes: limit } = await getJson("sources");
  if (files.reduce((total, file) => total + file.size, 0) > limit * 1e6) {
    throw new Error(`The server takes no upload of over ${limit.toLocaleString()} MB.`);
  }
}

async function send(source, files, isDryRun, bar) {
  await checkFiles(files);
  const merge = files.length > 1;
  const zipName = `${files[0].name} and ${files.length - 1} more.zip`;
  const file = merge ? await zipFiles(files, zipName) : files[0];
  const url = urlOf(sourcePath(source), { filename: file.name, dry_run: isDryRun, merge });
  let isSent = false;
  const timer = setInterval(async () => {
    const { progress } = isSent ? await getJson(sourcePath(source)).catch(() => ({})) : {};
    if (progress) bar.update(sentence(progress.doing), progress.done || undefined);
  }, PROGRESS_INTERVAL_MS);
  try {
    return await sendFile("PUT", url, file, (share) => {
      bar.update(`Sending ${file.name}`, share);
      isSent = share === 1;
    });
  } finally {
    clearInterval(timer);
  }
}

const VERDICTS = {
  loaded: { tone: "good", real: "The upload is live.", dry: "This upload would go live." },
  held: { tone: "warning", real: "The upload is held.", dry: "This upload would be held." },
  unchanged: { tone: "quiet", real: "Nothing changed.", dry: "This upload would change nothing." },
  failed: {
    tone: "bad",
    real: "The upload cannot be used, so nothing changed.",
    dry: "This upload cannot be used.",
  },
};

export function shortList(lines) {
  const [first, rest] = [lines.slice(0, MAX_LINES), lines.slice(MAX_LINES)];
  return [
    first.length > 0 && list("ul", first.map(sentence)),
    rest.length > 0 &&
      element("details", element("summary", `${rest.length} more`), list("ul", rest.map(sentence))),
  ];
}

export function describeUnrecognized(names) {
  const which = names.length === 1 ? "One layer is" : `${names.length} layers are`;
  return [
    element("strong", `${which} not used: ${names.join(", ")}. `),
    "The field mapping does not describe that data, so no call is routed by it.",
  ];
}

function renderFindingCounts({ source, outcome, dry_run: isDryRun, findings, finding_counts }) {
  if (!finding_counts) return null;
  const { critical, warning } = finding_counts;
  const text = `${counted(critical, "critical finding")} and ${counted(warning, "warning")}`;
  if (outcome === "loaded" && !isDryRun) {
    return element("p", "It has ", link("", linkTo("findings", { source }), text), ".");
  }
  // The Findings view has only those of the live data.
  const lines = findings.map((finding) => {
    const ids = finding.ids.length ? ` (${finding.ids.slice(0, 3).join(", ")})` : "";
    return `${sentence(finding.severity)}, in ${finding.layer}: ${finding.message}${ids}`;
  });
  return element("details", element("summary", `It has ${text}`), list("ol.all-findings", lines));
}

/** A file that was meant to replace another, but has a different name, is easily missed. */
function renderFileChanges({ added, removed }) {
  const names = (paths) => paths.map((path) => path.split("/").at(-1)).join(", ");
  return [
    added.length > 0 && element("p", `Files added: ${names(added)}.`),
    removed.length > 0 && element("p", `Files removed: ${names(removed)}.`),
  ];
}

function renderVerdict(verdict, publish) {
  const { outcome, error, reasons, changes, dry_run: isDryRun } = verdict;
  // The source's page tells of these two for as long as they last.
  if (!isDryRun && (outcome === "held" || verdict.needs_mapping)) return null;
  const { tone, real, dry } = VERDICTS[outcome];
  const canGoOn = isDryRun && (outcome === "loaded" || outcome === "held" || verdict.needs_mapping);
  const unused = verdict.unrecognized_layers;
  const isPartlyUsed = outcome === "loaded" && unused.length > 0;
  const headline = isPartlyUsed && !isDryRun ? "The upload is stored, but not all is used." : real;
  return notice(
    isPartlyUsed ? "warning" : tone,
    element("strong", isDryRun ? dry : headline),
    // After a real upload, the source's page names them.
    isDryRun && unused.length > 0 && element("p", describeUnrecognized(unused)),
    error && element("p", error),
    shortList(reasons),
    changes.summary.length > 0 && [element("p", "Changes:"), shortList(changes.summary)],
    renderFileChanges(verdict.files),
    renderFindingCounts(verdict),
    canGoOn && element("div.actions", button(".primary", publish, "Upload it")),
  );
}
