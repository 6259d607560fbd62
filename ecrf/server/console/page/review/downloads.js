// Downloading a review's lists. A large file takes a while to make, so the page waits for it.
import { button, element, fill, link } from "../dom.js";
import { urlOf } from "../server.js";
import { notice, progressBar, sentence } from "../widgets.js";

const FORMATS = { csv: "CSV", xlsx: "Excel", gpkg: "GeoPackage" };
// The browser reads a file some time after the click that saves it.
const KEEP_FILE_MS = 60_000;

async function saveFile(url, name) {
  const response = await fetch(url);
  if (!response.ok) {
    const answer = await response.json().catch(() => ({}));
    throw new Error(answer.error ?? `The server answered with status ${response.status}.`);
  }
  const file = URL.createObjectURL(await response.blob());
  Object.assign(link("", file), { download: name }).click();
  setTimeout(() => URL.revokeObjectURL(file), KEEP_FILE_MS);
}

export function renderDownloads(selection) {
  const status = element("div");
  const scopes = [new Option("Download this list", "list"), new Option("Download all", "all")];
  const scope = element("select", scopes);
  scope.ariaLabel = "What to download";

  async function download(format) {
    const { source, path, list, q } = selection;
    const query = scope.value === "list" && list ? { ...selection.filterOf(list), q } : {};
    const name = `${source}-${query.list ?? "changes"}.${format}`;
    fill(status, progressBar("Making the file…"));
    try {
      await saveFile(urlOf(`${path}/changes.${format}`, query), name);
      fill(status);
    } catch (error) {
      fill(status, notice("bad", sentence(error.message)));
    }
  }

  const buttons = Object.entries(FORMATS).map(([format, label]) =>
    button("", () => download(format), label),
  );
  return [element("div.actions.review-downloads", scope, buttons), status];
}
