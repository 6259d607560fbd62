// The rows of a layer that are left out, or that alone are kept.
import { element } from "../dom.js";
import * as controls from "./controls.js";

const MODES = [
  { value: "exclude", text: "Leave out rows" },
  { value: "only", text: "Keep only rows" },
];

function filterLine(card, filter, position) {
  const key = `filters.${position}`;
  const chooser = (part, label, choices) =>
    controls.select({ key: `${key}.${part}`, label, choices, value: filter[part] }, (choice) => {
      filter[part] = choice;
      card.changed();
    });
  const columns = controls.columnChoices(card.layer, filter.column);
  if (!filter.column) columns.unshift({ value: "", text: "Choose a column…" });
  const value = {
    key: `${key}.value`,
    label: "Filter: value",
    value: filter.value,
    placeholder: "blank",
    suggestions: controls.columnOf(card.layer, filter.column)?.values,
  };
  return element(
    "div.line.filter",
    chooser("mode", "Filter: what to do", MODES),
    element("span.quiet", "where"),
    chooser("column", "Filter: column", columns),
    element("span.quiet", "is"),
    controls.textBox(value, (text) => {
      filter.value = text;
      card.typed();
    }),
    controls.removeButton({ key: `${key}.remove`, label: "Remove this filter" }, () => {
      card.entry.rule.filters.splice(position, 1);
      card.changed("filters.add");
    }),
  );
}

export function filterRows(card) {
  const { filters } = card.entry.rule;
  const add = () => {
    const count = filters.push({ mode: "exclude", column: "", value: "" });
    card.changed(`filters.${count - 1}.column`);
  };
  return element(
    "div.field-row",
    element("div.name", element("strong", "Rows to use")),
    filters.map((filter, position) => filterLine(card, filter, position)),
    element(
      "div.line",
      !filters.length && "All rows.",
      controls.textButton({ key: "filters.add" }, add, "Add a filter"),
    ),
    element("div.remarks", card.remarksOn("exclude"), card.remarksOn("only")),
  );
}
