// The first page of Check a list: where a table is dropped, and the lists that were sent before.
import { element, fill, link } from "../dom.js";
import { goTo, linkTo } from "../links.js";
import { getJson, sendFile, urlOf } from "../server.js";
import { badge, counted, dropZone, formatTime, notice, progressBar, sentence } from "../widgets.js";

const BYTES_IN_MEGABYTE = 1e6;
const STATE_LABELS = { reading: "Being read", columns: "Not checked", checking: "Being checked" };

export function listPath(id) {
  return `address-lists/${encodeURIComponent(id)}`;
}

/** Resolve to the page's content. */
export async function startPage() {
  const { lists, limits } = await getJson("address-lists");
  const status = element("div");
  const size = `${limits.megabytes} MB and ${limits.rows.toLocaleString()} rows`;
  const zone = dropZone(
    {
      title: "Drop a table of addresses here, or choose one",
      hint: `CSV, Excel, ODS, dBASE, ALI, or text with an address on each line. Up to ${size}.`,
    },
    async (files) => {
      zone.inert = true;
      try {
        const list = await upload(files, limits, status);
        if (status.isConnected) goTo("list", { id: list.id });
      } catch (error) {
        fill(status, notice("bad", errorText(error, files[0])));
      }
      zone.inert = false;
    },
  );
  return [
    element("h2", "Check a list"),
    element(
      "p",
      "See which addresses are valid for 9-1-1, and what is wrong with the others. ",
      "You get the same table back, with a verdict and a suggested fix on each row.",
    ),
    zone,
    status,
    element(
      "p.quiet",
      `Only you can open your lists. Each is deleted after ${limits.hours} hours, `,
      "or sooner if you ask or the server restarts.",
    ),
    lists.length > 0 && [element("h3", "Your lists"), lists.map(renderList)],
  ];
}

/** A message may begin with the file's name, whose case must stay as it is. */
function errorText({ message }, file) {
  return message.startsWith(file.name) ? message : sentence(message);
}

function upload(files, limits, status) {
  const [file] = files;
  if (files.length > 1) throw new Error("Drop one table at a time.");
  // A browser hides the server's refusal of a file that it is still sending.
  if (file.size > limits.megabytes * BYTES_IN_MEGABYTE) {
    throw new Error(`${file.name} is over the limit of ${limits.megabytes} MB. Divide it.`);
  }
  const bar = progressBar(`Sending ${file.name}`);
  fill(status, bar);
  return sendFile("POST", urlOf("address-lists", { filename: file.name }), file, (share) => {
    if (share < 1) bar.update(`Sending ${file.name}`, share);
    else bar.update("Finding the columns");
  });
}

function renderList({ id, filename, state, result, expires }) {
  const tone = result?.valid === result?.rows ? "good" : "warning";
  const verdict = result
    ? badge(tone, `${result.valid.toLocaleString()} of ${counted(result.rows, "row")} valid`)
    : badge("quiet", STATE_LABELS[state]);
  return element(
    "div.card.earlier-list",
    link("", linkTo("list", { id }), filename),
    verdict,
    element("small", `Kept until ${formatTime(expires)}`),
  );
}
