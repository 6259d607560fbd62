// The rows for a layer's canonical fields: those that are chosen, needed or usual, and a way to
// add any other.
import { button, element } from "../dom.js";
import { remark, select } from "./controls.js";
import { fieldRow } from "./field-row.js";
import { SIDES, joinSides, splitSides } from "./rules.js";
import { uriRow } from "./services.js";

const ALWAYS_BY_SIDE = ["from_number", "to_number"];

/** Return the rule's names for a field: the field's own, or one for each side of a centerline. */
function namesOf(rule, kind, field) {
  const bySide = SIDES.map((side) => `${field}_${side}`);
  const isBySide = ALWAYS_BY_SIDE.includes(field) || bySide.some((name) => name in rule.fields);
  if (!kind.sided.includes(field) || !isBySide) return [field];
  splitSides(rule, field);
  return bySide;
}

function sideActions(rule, kind, field, name) {
  if (!kind.sided.includes(field) || ALWAYS_BY_SIDE.includes(field)) return [];
  const action = (text, change, focused) => {
    const act = () => {
      change(rule, field);
      return `fields.${focused}.0`;
    };
    return [{ text, act }];
  };
  if (name === field) return action("Choose for each side", splitSides, `${field}_left`);
  return action("Use the left side's choice for both sides", joinSides, field);
}

function requirement(mapping, [, ...others]) {
  const labels = others.map((name) => `“${mapping.labelOf(name).label}”`).join(" or ");
  const advice = others.length ? `choose a column here, or add ${labels}` : "choose a column";
  return remark("bad", "Required.", advice);
}

/** Put the two ends of a side's range next to each other. */
function inRangeOrder(rows) {
  const position = (name) => rows.findIndex((row) => row.name === name);
  const [one, other] = [position("from_number_right"), position("to_number_left")];
  return one < 0 ? rows : rows.with(one, rows[other]).with(other, rows[one]);
}

/** Choosing does not add the field, since the arrow keys choose each one in passing. */
function fieldAdder(card, fields) {
  const choices = [{ value: "", text: "Another field…" }, ...fields];
  const chooser = select({ key: "add", label: "Another field", choices }, (name) => {
    add.disabled = !name;
  });
  const onAdd = () => {
    card.entry.rule.fields[chooser.value] = [];
    card.changed(`fields.${chooser.value}.0`);
  };
  const add = Object.assign(button(".add", onAdd, "Add"), { disabled: true });
  return element("div.actions", chooser, add);
}

export function fieldRows(card) {
  const { mapping, entry } = card;
  const { rule } = entry;
  const kind = mapping.form.kinds[rule.kind];
  const missing = mapping.missingFields(entry);
  const missingGroup = (name) => missing.find((group) => group[0] === name);
  // In a zone layer, the services' columns name the agencies.
  const isOffered = (field) => !(rule.services && ["display_name", "service"].includes(field));
  const isShown = (field, name) =>
    name in rule.fields || missingGroup(name) || (kind.usual.includes(field) && isOffered(field));

  const all = kind.fields.flatMap((field) =>
    namesOf(rule, kind, field).map((name) => ({ field, name })),
  );
  const rows = inRangeOrder(all.filter(({ field, name }) => isShown(field, name)));
  const toRow = ({ field, name }) => {
    const row = {
      key: `fields.${name}`,
      ...mapping.labelOf(name),
      origins: rule.fields[name] ?? [],
      setOrigins: (origins) => (rule.fields[name] = origins),
      actions: sideActions(rule, kind, field, name),
      remarks: () => missingGroup(name) && requirement(mapping, missingGroup(name)),
    };
    return fieldRow(card, name === "uri" ? uriRow(card, row) : row);
  };

  const others = all.filter(({ field, name }) => !isShown(field, name) && isOffered(field));
  const choices = others.map(({ name }) => ({ value: name, text: mapping.labelOf(name).label }));
  return [rows.map(toRow), choices.length > 0 && fieldAdder(card, choices)];
}
