// The Check a list view: the user's lists at "#list", and one of them at "#list?id=ID".
import { button, element, fill, link } from "../dom.js";
import { goTo, linkTo } from "../links.js";
import { getJson, send } from "../server.js";
import { confirmAction, formatTime, notice, progressBar, sentence } from "../widgets.js";
import { columnsForm } from "./columns.js";
import { resultOf } from "./result.js";
import { listPath, startPage } from "./start.js";

const POLL_INTERVAL_MS = 500;

// Counts what has been shown, so that a late answer for an earlier page can be ignored.
let showCount = 0;

export const addressListView = {
  title: "Check a list",
  hasMap: false,
  show,
  leave: () => (showCount += 1),
};

async function show(section, parameters) {
  const showNumber = (showCount += 1);
  const isShown = () => showNumber === showCount;
  try {
    if (parameters.id) return await showList(section, parameters, isShown);
    const content = await startPage();
    if (isShown()) fill(section, content);
  } catch (error) {
    if (isShown()) fill(section, backLink(), notice("bad", sentence(error.message)));
  }
}

async function showList(section, parameters, isShown) {
  const getList = () => getJson(listPath(parameters.id));
  let list = await getList();
  const bar = progressBar("Reading the list");
  const isBusy = () => ["reading", "checking"].includes(list.state) && isShown();
  if (isBusy()) fill(section, heading(list), element("div.card", bar));
  while (isBusy()) {
    if (list.progress) bar.update(list.progress.doing, list.progress.done || undefined);
    await new Promise((resolve) => setTimeout(resolve, POLL_INTERVAL_MS));
    list = await getList();
  }
  const showAgain = () => {
    if (parameters.step) goTo("list", { id: list.id });
    else if (isShown()) show(section, parameters);
  };
  const hasResult = list.result && parameters.step !== "columns";
  const content = hasResult ? await resultOf(list, parameters) : columnsForm(list, showAgain);
  if (!isShown()) return;
  const focusedId = section.contains(document.activeElement) && document.activeElement.id;
  fill(section, heading(list), content);
  if (focusedId) document.getElementById(focusedId)?.focus();
}

function backLink() {
  return element("p.back", link("", linkTo("list"), "← Your lists"));
}

function heading(list) {
  const remove = async () => {
    const question = {
      title: "Delete this list?",
      content: element("p", `${list.filename} and its results will be deleted from the server.`),
      verb: "Delete",
      isDangerous: true,
    };
    if (await confirmAction(question, () => send("DELETE", listPath(list.id)))) goTo("list");
  };
  return [
    backLink(),
    element("div.list-heading", element("h2", list.filename), button("", remove, "Delete")),
    element("p.quiet", `Only you can open it. It will be deleted on ${formatTime(list.expires)}.`),
  ];
}
