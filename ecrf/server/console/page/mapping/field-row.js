// One row of a layer's card: a canonical field, where its value comes from, and sample values.
//
// A `card` has the `mapping`, its `entry`, the `layer` whose columns are offered, `changed(key)`,
// which draws it again with the focus on a control, `typed()`, which leaves it as it is, and
// `remarksOn(key)`, which gives the doubts and problems about a part of the rule.
import { element, fill } from "../dom.js";
import * as controls from "./controls.js";
import { isFilled } from "./rules.js";

const COLUMN = "column:";
// With this template, an origin's replacements give each agency its URI.
const BY_AGENCY = "{display_name}";

function choiceOf(origin, row) {
  if (!origin) return "";
  if ("field" in origin) return origin.field && COLUMN + origin.field;
  if ("value" in origin) return "value";
  return row.agencies && origin.template === BY_AGENCY ? "list" : "template";
}

function choicesFor(card, row, origin) {
  const hasTemplates = row.agencies || choiceOf(origin, row) === "template";
  return [
    { value: "", text: row.noneText ?? "None" },
    row.agencies && { value: "list", text: "Typed in for each agency" },
    hasTemplates && { value: "template", text: "A pattern" },
    !row.isColumnOnly && { value: "value", text: "One value for every row" },
    { group: "Columns", choices: controls.columnChoices(card.layer, origin?.field, COLUMN) },
  ];
}

/** Replacements are kept from one column to the next, where they can be seen and removed. */
function originFor(choice, row, old) {
  if (choice === "value") return { value: "", replacements: [] };
  if (choice === "template") return { template: "", replacements: [] };
  if (choice === "list") {
    return { template: BY_AGENCY, replacements: row.agencies.map((from) => ({ from, to: "" })) };
  }
  return { field: choice.slice(COLUMN.length), replacements: old?.field ? old.replacements : [] };
}

function describeOrigin(card, row, origin) {
  if (origin?.field) {
    const column = controls.columnOf(card.layer, origin.field);
    if (column) return controls.sampleValues(column, origin.replacements);
    return element("span.bad", "The layer has no such column.");
  }
  if (origin?.value) return element("span.value", origin.value);
  if (choiceOf(origin, row) !== "template") return null;
  return element(
    "span.quiet",
    "Each name in braces is replaced by a column's value. ",
    row.agencies && "{display_name} is the agency, and {service} is psap, police, fire or ems.",
  );
}

function replacementLines(card, row, origin, key, onTyped) {
  const isList = choiceOf(origin, row) === "list";
  const suggestions = isList ? row.agencies : controls.columnOf(card.layer, origin.field)?.values;
  return origin.replacements.map((replacement, position) => {
    const box = (end, options) => {
      const names = { key: `${key}.${position}.${end}`, label: `${row.label}: ${options.label}` };
      return controls.textBox({ ...options, ...names, value: replacement[end] }, (text) => {
        replacement[end] = text;
        onTyped();
      });
    };
    const remove = () => {
      origin.replacements.splice(position, 1);
      card.changed(key);
    };
    return element(
      "div.line.replacement",
      element("span.quiet", isList ? "Calls for" : "Replace"),
      box("from", { label: isList ? "agency" : "replace", suggestions }),
      element("span.quiet", isList ? "go to" : "with"),
      box("to", { label: isList ? "URI" : "with", placeholder: isList ? "sip:…" : "a blank" }),
      controls.removeButton({ key: `${key}.${position}.remove`, label: "Remove" }, remove),
    );
  });
}

function originEditor(card, row, position, showRemarks) {
  const { origins } = row;
  const origin = origins[position];
  const key = `${row.key}.${position}`;
  const label = position ? `${row.label}, if that is blank` : row.label;
  const samples = element("div.samples", describeOrigin(card, row, origin));
  const onTyped = () => {
    fill(samples, describeOrigin(card, row, origin));
    showRemarks();
    card.typed();
  };
  const value = choiceOf(origin, row);
  const choices = choicesFor(card, row, origin);
  const chooser = controls.select({ key, label, choices, value }, (choice) => {
    const changed = origins.slice();
    changed.splice(position, 1, ...(choice ? [originFor(choice, row, origin)] : []));
    row.setOrigins(changed);
    card.changed(key);
  });
  const text = ["value", "template"].includes(value) && {
    key: `${key}.text`,
    label: `${label}: ${value === "value" ? "the value" : "the pattern"}`,
    value: origin[value],
    placeholder: value === "template" && row.agencies ? "sip:{display_name}@your.esinet" : "",
  };
  const onText = (typed) => {
    origin[value] = typed;
    onTyped();
  };
  return [
    element("div.choice", position > 0 && element("small", "If that is blank"), chooser),
    text ? element("div.typed", controls.textBox(text, onText), samples) : samples,
    origin && replacementLines(card, row, origin, key, onTyped),
  ];
}

/** Return what else can be done with a row, as `{ text, act }`. `act` may return a key to focus. */
function actionsFor(row) {
  const actions = row.origins.flatMap((origin, position) => {
    const isList = choiceOf(origin, row) === "list";
    if (row.isColumnOnly || !(origin.field || isList)) return [];
    const act = () => {
      const count = origin.replacements.push({ from: "", to: "" });
      return `${row.key}.${position}.${count - 1}.from`;
    };
    return [{ text: isList ? "Add an agency" : `Replace a value of ${origin.field}`, act }];
  });
  if (row.origins.length && row.origins.every(isFilled)) {
    const act = () => {
      row.setOrigins([...row.origins, { field: "", replacements: [] }]);
      return `${row.key}.${row.origins.length}`;
    };
    actions.push({ text: "Add a second choice, for rows where this is blank", act });
  }
  return [...actions, ...(row.actions ?? [])];
}

function actionMenu(card, row) {
  const key = `${row.key}.options`;
  const items = actionsFor(row).map(({ text, act }) => ({
    text,
    onClick: () => card.changed(act() ?? key),
  }));
  return items.length > 0 && controls.menu({ key, label: `${row.label}: options` }, items);
}

/**
 * Create a row. It has a `key` as the server's doubts and problems do, a `label`, a `hint`, its
 * `origins` and `setOrigins`. It may have `isColumnOnly`, `noneText`, further `actions`, a function
 * for further `remarks`, and for a URI the names of the `agencies`.
 */
export function fieldRow(card, row) {
  const remarks = element("div.remarks");
  const showRemarks = () => fill(remarks, card.remarksOn(row.key), row.remarks?.());
  showRemarks();
  const positions = row.origins.length ? [...row.origins.keys()] : [0];
  const created = element(
    "div.field-row",
    element("div.name", element("strong", row.label), row.hint && element("small", row.hint)),
    positions.map((position) => originEditor(card, row, position, showRemarks)),
    actionMenu(card, row),
    remarks,
  );
  return Object.assign(created, { role: "group", ariaLabel: `Field: ${row.label}` });
}
