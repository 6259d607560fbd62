// The Reports view: the discrepancy reports about the user's sources, or about one of them.
import { element, fill } from "../dom.js";
import { goTo } from "../links.js";
import { getJson, session } from "../server.js";
import { counted, field, notice, pager } from "../widgets.js";
import { reportCard } from "./report.js";

const RETRY_MS = 2000;

// Counts what has been shown, so that a late answer for an earlier page can be ignored.
let showCount = 0;

export const discrepanciesView = {
  title: "Reports",
  hasMap: false,
  show,
  refresh: show,
  leave: () => (showCount += 1),
};

async function show(section, parameters) {
  const showNumber = (showCount += 1);
  const { source, offset } = parameters;
  const page = await getJson("discrepancies", { source, offset });
  if (showNumber !== showCount) return;
  const showAgain = () => show(section, parameters).catch(showError);
  const showError = (error) => section.prepend(notice("bad", error.message));
  const turnPage = (offset) => {
    goTo("discrepancies", { source, offset });
    section.scrollIntoView();
  };
  const hadFocus = section.contains(document.activeElement);
  const sourceHadFocus = hadFocus && document.activeElement.matches("select");
  const title = Object.assign(element("h2", "Discrepancy reports"), { tabIndex: -1 });
  fill(
    section,
    title,
    element("p.quiet", "Carriers and other agencies send these when an answer looks wrong."),
    element("div.report-tools", element("strong", describeCount(page)), sourceChoice(page, source)),
    !page.is_complete && notice("quiet", "Reports are still being sorted by source."),
    page.is_complete && !page.total && element("div.card.quiet", describeEmpty(source)),
    page.reports.map((report) => reportCard(report, showAgain)),
    pager(page, turnPage),
  );
  // The control that had the focus has just been replaced.
  const successor = (sourceHadFocus && section.querySelector("select")) || title;
  if (hadFocus) successor.focus({ preventScroll: true });

  // Showing the page again would close a report that is being read.
  const retry = () => {
    if (showNumber !== showCount) return;
    if (document.querySelector(".report details[open], dialog")) setTimeout(retry, RETRY_MS);
    else showAgain();
  };
  if (!page.is_complete) setTimeout(retry, RETRY_MS);
}

function describeCount({ total, open }) {
  return total ? `${counted(total, "report")}, ${open.toLocaleString()} open` : "";
}

function describeEmpty(source) {
  if (source) return `There are no reports about ${source}.`;
  return `There are no reports${session.user.is_operator ? "" : " about your data"}.`;
}

function sourceChoice({ sources }, source = "") {
  const names = [...new Set([...sources, source])].filter(Boolean);
  if (names.length < 2 && !source) return null;
  const options = names.map((name) => new Option(name, name));
  const select = element("select", new Option("All reports", ""), options);
  select.value = source;
  select.onchange = () => goTo("discrepancies", { source: select.value });
  return field("Source", select);
}
