// The Sources view: the list of sources, or with `name` in the link, the page of one.
import { fill } from "../dom.js";
import { currentLink } from "../links.js";
import { getJson } from "../server.js";
import { sourceList } from "./source-list.js";
import { sourcePage } from "./source-page.js";
import { uploads } from "./upload.js";

const CHECKS_INTERVAL_MS = 1000;

let shownSection = null;
let shownName;
// Counts the requests to show the view, so that a late answer to an earlier one can be ignored.
let showCount = 0;

async function show(section, { name }) {
  shownSection = section;
  showCount += 1;
  const showNumber = showCount;
  const summary = await getJson("findings/summary");
  const content = await (name ? sourcePage(name, summary, showAgain) : sourceList(summary));
  if (showNumber !== showCount) return;
  fill(section, content);
  if (name !== shownName) section.parentElement?.scrollTo(0, 0);
  shownName = name;
  if (!summary.is_current) showAgainOnceChecked(showNumber);
}

/** If this fails, the header says that the server is not answering, and the page stays. */
function showAgain() {
  if (shownSection?.isConnected) show(shownSection, currentLink().parameters).catch(() => {});
}

async function showAgainOnceChecked(showNumber) {
  while (showNumber === showCount && shownSection.isConnected) {
    await new Promise((resolve) => setTimeout(resolve, CHECKS_INTERVAL_MS));
    const summary = await getJson("findings/summary").catch(() => ({}));
    if (summary.is_current && showNumber === showCount) showAgain();
  }
}

uploads.addEventListener("finished", showAgain);

export const sourcesView = { title: "Sources", hasMap: false, show, refresh: show };
