// Confirming a list's columns. The server decides how they are read, so each change is sent to it.
import { element, fill } from "../dom.js";
import { ELEMENT_LABELS } from "../route/wording.js";
import { send } from "../server.js";
import { field, notice, sentence } from "../widgets.js";
import { listPath } from "./start.js";

const PART_LABELS = {
  address: "Address on one line",
  address2: "Address line 2",
  address3: "Address line 3",
  city_state_zip: "City, state and ZIP together",
  ...ELEMENT_LABELS,
};
const USUAL_PARTS = "address address2 HNO PRD RD STS POD UNIT A3 A2 A1 PC".split(" ");
const RARE_PARTS = Object.keys(PART_LABELS).filter((part) => !USUAL_PARTS.includes(part));
const FIXED_PARTS = ["A3", "A2", "A1", "PC"];

/** Create the form. `onStarted` is called once the server has begun to check the list. */
export function columnsForm(firstList, onStarted) {
  let list = firstList;
  const corrections = structuredClone(list.corrections);
  const sheets = element("div");
  const problem = element("div", list.error && notice("bad", `The check failed: ${list.error}.`));
  const status = Object.assign(element("span.quiet"), { role: "status" });
  const check = element("button.primary", "Check the list");
  // The server takes one change at a time. This resolves to whether it has the latest.
  let saved = Promise.resolve(true);
  let changeCount = 0;

  function showSheets() {
    const focusedId = sheets.contains(document.activeElement) && document.activeElement.id;
    const render = (sheet, number) => renderSheet(sheet, number, list, corrections, save);
    fill(sheets, list.sheets.map(render));
    if (focusedId) document.getElementById(focusedId)?.focus();
    check.disabled = !list.is_ready_to_check;
    fill(status, check.disabled && "Choose the column that holds the address.");
  }

  function showProblem(error) {
    fill(problem, notice("bad", sentence(error.message)));
    fill(status);
    return false;
  }

  function save() {
    const changeNumber = (changeCount += 1);
    fill(status, "Reading the columns again…");
    const sendLatest = async () => {
      if (changeNumber !== changeCount) return false;
      list = await send("PUT", `${listPath(list.id)}/corrections`, corrections);
      fill(problem);
      if (changeNumber === changeCount) showSheets();
      return true;
    };
    saved = saved.then(sendLatest).catch(showProblem);
  }

  const form = element(
    "form.list-columns",
    element("h3", "Confirm the columns"),
    sheets,
    checkbox("The first row is an address, not a header", !corrections.has_header, (isOn) => {
      corrections.has_header = !isOn;
      save();
    }),
    element("h3", "The same for every row"),
    element("p.quiet", "Optional. A value here is used where the table has none."),
    element("div.fixed-values", FIXED_PARTS.map((part) => fixedField(part, corrections, save))),
    problem,
    element("div.actions", check, status),
  );
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (!(await saved)) save();
    if (!(await saved) || check.disabled) return;
    check.disabled = true;
    await send("POST", `${listPath(list.id)}/check`).then(onStarted, showProblem);
    check.disabled = false;
  };
  showSheets();
  return form;
}

function checkbox(label, checked, onChange, id = "") {
  const input = Object.assign(element("input"), { type: "checkbox", checked, id });
  input.onchange = () => onChange(input.checked);
  return element("label.checkbox", input, label);
}

function fixedField(part, corrections, save) {
  const value = corrections.fixed[part] ?? "";
  const input = Object.assign(element("input"), { value, maxLength: 100, autocomplete: "off" });
  input.onchange = () => {
    corrections.fixed[part] = input.value;
    save();
  };
  return field(PART_LABELS[part], input);
}

function renderSheet(sheet, number, list, corrections, save) {
  const isLeftOut = corrections.left_out_sheets.includes(sheet.name);
  const isSkipped = sheet.state === "skipped";
  const include = (isOn) => {
    const others = corrections.left_out_sheets.filter((name) => name !== sheet.name);
    corrections.left_out_sheets = isOn ? others : [...others, sheet.name];
    save();
  };
  const choose = (position, part) => {
    const earlier = Object.hasOwn(corrections.parts, sheet.name) && corrections.parts[sheet.name];
    // A part has only one column, so any that was given it before is no longer read.
    const kept = Object.entries(earlier || {}).map(([at, old]) => [at, old === part ? "" : old]);
    const parts = { ...Object.fromEntries(kept), [position]: part };
    corrections.parts = { ...corrections.parts, [sheet.name]: parts };
    save();
  };
  const title = element("strong", `Sheet “${sheet.name}”`);
  const hasChoice = !isSkipped || isLeftOut;
  const heading = hasChoice ? checkbox(title, !isLeftOut, include, `sheet-${number}`) : title;
  const rows = sheet.columns.map((column, position) =>
    renderColumn(column, position, `part-${number}-${position}`, choose),
  );
  const headings = ["Column", "First values", "Read as"].map((text) => element("span", text));
  const columns = [element("div.column.quiet", headings), rows];
  const tone = sheet.state === "unclear" ? "bad" : "warning";
  const body = isSkipped
    ? [
        element("p.quiet", `Not checked: ${sheet.notes[0]}.`),
        !isLeftOut && rows.length && element("details", element("summary", "Its columns"), columns),
      ]
    : [sheet.notes.map((note) => notice(tone, `${sentence(note)}.`)), columns];
  return element("div.card.sheet", list.sheets.length > 1 && heading, body);
}

function renderColumn({ name, samples, part, is_inferred: isInferred }, position, id, choose) {
  const title = ["", String(position + 1)].includes(name) ? `Column ${position + 1}` : name;
  const options = (parts) => parts.map((each) => new Option(PART_LABELS[each], each));
  const select = element(
    "select",
    new Option("Not read", ""),
    options(USUAL_PARTS),
    Object.assign(element("optgroup", options(RARE_PARTS)), { label: "Less often" }),
  );
  Object.assign(select, { id, value: part, ariaLabel: `${title} is read as` });
  select.onchange = () => choose(position, select.value);
  return element(
    part ? "div.column.is-read" : "div.column",
    element("strong", title),
    element("span.samples", samples.length ? samples.join(" · ") : "Empty"),
    element("span", select, isInferred && element("small", "Judged by its values")),
  );
}
