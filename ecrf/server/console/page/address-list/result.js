// The result of a list: its totals, its downloads, and the rows that are not valid.
import { element, link } from "../dom.js";
import { goTo, linkTo } from "../links.js";
import { getJson } from "../server.js";
import { badge, counted, formatTime, notice, pager, percent, sentence } from "../widgets.js";
import { listPath } from "./start.js";

const STATUS_TONES = { valid: "good", ambiguous: "warning", invalid: "bad" };

/** Resolve to the page's content. The link's `cause` and `offset` choose the rows. */
export async function resultOf(list, { cause, offset }) {
  const { id, result } = list;
  const page = await getJson(`${listPath(id)}/failures`, { cause, offset });
  const totals = Object.keys(STATUS_TONES).map((status) => renderTotal(status, result));
  const download = (classes, format, text) =>
    Object.assign(link(classes, `${listPath(id)}/result.${format}`, text), { download: "" });
  const checkedSheets = list.sheets.filter((sheet) => sheet.state === "read");
  const chosen = result.causes.find(({ number }) => String(number) === cause);
  const rows = page.rows.map((row) => renderFailure(row, checkedSheets.length > 1));
  const headings = ["Row", "Address", "Problem", "Suggestion"].map((text) => element("span", text));
  const pages = pager(page, (offset) => goTo("list", { id, cause, offset }));
  pages?.querySelectorAll("button").forEach((each, at) => (each.id = `page-button-${at}`));
  return [
    element("div.totals", totals),
    element(
      "p",
      `${counted(result.rows, "row")} checked on ${formatTime(result.checked)}, against data `,
      element("strong", result.version),
      ".",
    ),
    list.sheets.flatMap((sheet) => sheetNotices(sheet, list.sheets.length > 1)),
    element(
      "div.actions",
      download(".button.primary", "xlsx", "Download XLSX"),
      download(".button", "csv", "Download CSV"),
      link(".button", linkTo("list", { id, step: "columns" }), "Change columns or check again"),
    ),
    result.rows > 0 && result.valid === result.rows && notice("good", "Every address is valid."),
    result.causes.length > 0 && [
      element("h3", "Commonest problems"),
      element("div.causes", result.causes.map((each) => renderCause(each, each === chosen, id))),
    ],
    rows.length > 0 && [
      element("h3", chosen ? "Rows with this problem" : "Rows that are not valid"),
      chosen && element("p", link("", linkTo("list", { id }), "Show the rows of every problem")),
      pages,
      element("div.card.failures", element("div.failure.quiet", headings), rows),
    ],
  ];
}

/** The doubts about how the table was read are doubts about the result too. */
function sheetNotices({ name, state, notes }, hasSeveral) {
  const sheet = `Sheet “${name}”`;
  if (state === "skipped") return notice("quiet", `${sheet} was not checked: ${notes[0]}.`);
  const describe = (note) => (hasSeveral ? `${sheet}: ${note}.` : `${sentence(note)}.`);
  return notes.map((note) => notice("warning", describe(note)));
}

function renderTotal(status, result) {
  const count = result[status];
  const share = count / (result.rows || 1);
  return element(
    "div.card",
    element(`strong.${count ? STATUS_TONES[status] : "unchecked"}`, count.toLocaleString()),
    element("span", sentence(status), element("small", ` ${percent(share)}`)),
  );
}

function renderCause({ number, cause, rows }, isChosen, id) {
  const target = linkTo("list", { id, cause: isChosen ? null : number });
  const created = link("", target, element("strong", rows.toLocaleString()), sentence(cause));
  return Object.assign(created, { id: `cause-${number}`, ariaCurrent: String(isChosen) });
}

function renderFailure({ sheet, line, address, status, cause, suggestion }, withSheet) {
  const routeLink = (text) => link("", linkTo("route", { q: text }), text);
  // Several choices on one line are not an address that could be routed.
  const isOneAddress = !suggestion.includes(" or ");
  const ambiguous = status === "ambiguous" && [badge("warning", "Ambiguous"), " "];
  return element(
    "div.failure",
    element("span.quiet.line", withSheet ? `${sheet}, ${line}` : String(line)),
    element("span", address ? routeLink(address) : element("span.quiet", "No address")),
    element("span", ambiguous, sentence(cause)),
    element("span.suggested", suggestion && (isOneAddress ? routeLink(suggestion) : suggestion)),
  );
}
