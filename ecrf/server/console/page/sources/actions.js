// The record of who did what, a page at a time.
import { element, fill } from "../dom.js";
import { getJson } from "../server.js";
import { formatTime, notice, pager, sentence } from "../widgets.js";

export function actionLabel(action) {
  return action === "rollback" ? "Roll back" : sentence(action);
}

function renderAction({ at, user, client, action, source, detail }, withSource) {
  return element(
    "li",
    element("strong", actionLabel(action), withSource && source && ` · ${source}`),
    element("span", detail),
    element("small", `${formatTime(at)} · ${user} (${client})`),
  );
}

/** Resolve to the list of the actions at `path`. */
export async function actionList(path, { withSource }) {
  const container = element("div");
  async function showPage(offset) {
    try {
      const page = await getJson(path, { offset });
      const rows = page.actions.map((action) => renderAction(action, withSource));
      const none = element("p.quiet", "Nothing has been recorded yet.");
      fill(container, rows.length ? element("ul.action-list", rows) : none, pager(page, showPage));
    } catch (error) {
      fill(container, notice("bad", sentence(error.message)));
    }
  }
  await showPage(0);
  return container;
}
