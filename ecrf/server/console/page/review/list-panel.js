// A review's lists: choosing one, searching and paging it, and downloading it.
import { button, element, fill } from "../dom.js";
import { getJson } from "../server.js";
import { counted, field, formatTime, notice, pager, sentence } from "../widgets.js";
import { renderDownloads } from "./downloads.js";

const TYPING_PAUSE_MS = 250;
const MAX_SEARCH_LENGTH = 200;

/** Return what a row says, for its button and for its label on the map. */
export function describeRow({ list_name: list, name, feature_id: id, before, after, note }) {
  const isRenamed = list.endsWith("_renamed");
  const change = isRenamed ? `Becomes ${after}` : before && `${before} → ${after}`;
  return [
    element("span", name || `No address (id ${id})`),
    change && element("small", change),
    note && element("small", note),
  ];
}

export class ListPanel {
  constructor(selection, onError) {
    this.selection = selection;
    this.onError = onError;
    this.chooser = element("select");
    this.chooser.onchange = () => selection.choose({ list: this.chooser.value });
    this.search = Object.assign(element("input"), {
      type: "search",
      placeholder: "Address, agency or id",
      maxLength: MAX_SEARCH_LENGTH,
    });
    let typing = null;
    this.search.oninput = () => {
      clearTimeout(typing);
      typing = setTimeout(() => {
        typing = null;
        selection.choose({ q: this.search.value.trim() });
      }, TYPING_PAUSE_MS);
    };
    this.isTyping = () => typing !== null || document.activeElement === this.search;
    this.rows = element("div.review-rows");
    const comparedAt = formatTime(selection.review.compared_at);
    const controls = [field("List", this.chooser), field("Search", this.search)];
    this.element = element(
      "div.review-lists",
      element("h3", "Every change"),
      selection.review.sections.length
        ? [controls, renderDownloads(selection), this.rows]
        : element("p.quiet", "No address, range, area or record would change."),
      element("p.quiet", `Compared with the live data as of ${comparedAt}.`),
    );
  }

  update() {
    const { list, q, offset } = this.selection;
    if (!list) {
      fill(this.rows);
      return;
    }
    this.fillChooser();
    if (!this.isTyping()) this.search.value = q;
    const query = { ...this.selection.filterOf(list), q, offset };
    if (JSON.stringify(query) === JSON.stringify(this.query)) this.markChosenRow();
    else this.loadPage(query);
  }

  fillChooser() {
    const { lists, list, serviceLabel, review, move } = this.selection;
    const pair = review.moves[move];
    const scope = pair ? `${pair.from} → ${pair.to}` : sentence(serviceLabel ?? "");
    const groups = [true, false].map((isByService) => {
      const options = lists
        .filter((each) => each.isByService === isByService)
        .map(({ name, title, count }) => new Option(`${title} (${count.toLocaleString()})`, name));
      const label = isByService ? scope : "All services";
      return options.length && Object.assign(element("optgroup", options), { label });
    });
    fill(this.chooser, groups);
    this.chooser.value = list;
  }

  async loadPage(query) {
    this.query = query;
    this.rows.ariaBusy = "true";
    const page = await getJson(`${this.selection.path}/rows`, query).catch((error) => error);
    if (query !== this.query) return;
    this.rows.ariaBusy = "false";
    if (page instanceof Error) {
      this.query = null;
      fill(this.rows, notice("bad", sentence(page.message)));
      this.onError(page);
    } else if (page.offset && !page.rows.length) {
      this.selection.choose({ offset: 0 });
    } else {
      this.showPage(page);
    }
  }

  showPage(page) {
    const { selection } = this;
    const { hidden } = selection.lists.find(({ name }) => name === selection.list);
    const rows = page.rows.map((row) => {
      const choose = () => selection.choose({ row: row.id });
      return Object.assign(button(".row", choose, describeRow(row)), { value: row.id });
    });
    // Turning the page removes the button that was pressed, so the first row takes the focus.
    const hadFocus = this.rows.contains(document.activeElement);
    const turn = (offset) => selection.choose({ offset });
    const elsewhere = `Another source has ${counted(hidden, "row")} of this list.`;
    fill(
      this.rows,
      hidden && notice("quiet", `${elsewhere} The operator can see every row.`),
      selection.q && element("p.quiet", counted(page.total, "row matches", "rows match")),
      pager(page, turn),
      rows,
      rows.length > 10 && pager(page, turn),
    );
    this.markChosenRow();
    if (hadFocus) rows[0]?.focus();
  }

  markChosenRow() {
    for (const row of this.rows.querySelectorAll(".row")) {
      row.ariaPressed = String(Number(row.value) === this.selection.row);
    }
  }
}
