// The form's controls. Each has a `key`, by which it gets the focus back when it is drawn again.
import { button, element, fill } from "../dom.js";
import { sentence } from "../widgets.js";

const MAX_SAMPLES = 4;
const MAX_NAMES = 4;
let listCount = 0;

function named(control, { key, label }) {
  control.dataset.key = key;
  if (label) control.ariaLabel = label;
  return control;
}

/** `choices` has `{ value, text }` for an option, and `{ group, choices }` for a group of them. */
export function select({ choices, value, ...names }, onChange) {
  const create = (choice) =>
    choice.group
      ? Object.assign(element("optgroup", choice.choices.map(create)), { label: choice.group })
      : new Option(choice.text, choice.value, false, choice.value === value);
  const created = element("select", choices.filter(Boolean).map(create));
  created.onchange = () => onChange(created.value);
  return named(created, names);
}

/** Create a text box, and the list of its `suggestions`. */
export function textBox({ value, placeholder = "", suggestions = [], ...names }, onInput) {
  const input = Object.assign(element("input"), { value: value ?? "", placeholder });
  Object.assign(input, { spellcheck: false, autocomplete: "off", autocapitalize: "off" });
  input.oninput = () => onInput(input.value.trim());
  if (!suggestions.length) return named(input, names);
  const options = element("datalist", suggestions.map((text) => new Option("", text)));
  options.id = `suggestions-${listCount++}`;
  input.setAttribute("list", options.id);
  return [named(input, names), options];
}

export function textButton(names, onClick, text) {
  return named(button(".text-button", onClick, text), names);
}

export function removeButton(names, onClick) {
  return Object.assign(named(button(".remove", onClick, "×"), names), { title: names.label });
}

/** Create an Options button that opens a list of `{ text, onClick }`. */
export function menu(names, items) {
  const opener = named(element("summary", "Options"), names);
  const buttons = items.map(({ text, onClick }) => button("", onClick, text));
  const created = element("details.options", opener, element("div", buttons));
  // Safari does not focus a button that is clicked, and the list would close before the click.
  created.lastChild.onmousedown = (event) => event.preventDefault();
  created.addEventListener("focusout", ({ relatedTarget }) => {
    if (!created.contains(relatedTarget)) created.open = false;
  });
  created.onkeydown = ({ key }) => {
    if (key !== "Escape") return;
    created.open = false;
    opener.focus();
  };
  return created;
}

/** Create a line of advice beside a control. `tone` is "warning", "bad" or "quiet". */
export function remark(tone, heading, text) {
  const whole = sentence(text) + (/[.?]$/.test(text) ? "" : ".");
  return element(`p.remark.${tone}`, heading && element("strong", `${heading} `), whole);
}

/** Fill `parent` again, and put the focus on the control with `key`, or else where it was. */
export function redraw(parent, children, key) {
  const focused = parent.contains(document.activeElement) && document.activeElement.dataset.key;
  fill(parent, children);
  const controls = [...parent.querySelectorAll("[data-key]")];
  const find = (wanted) => controls.find((control) => control.dataset.key === wanted);
  if (key || focused) (find(key) ?? find(focused) ?? controls[0])?.focus();
}

export function someOf(names) {
  const listed = names.slice(0, MAX_NAMES).join(", ");
  return names.length > MAX_NAMES ? `${listed} and ${names.length - MAX_NAMES} more` : listed;
}

export function columnOf(layer, name) {
  return layer.columns.find((column) => column.name === name);
}

/** Return the choices for a layer's columns, with the chosen one even if the layer lacks it. */
export function columnChoices(layer, chosen, prefix = "") {
  const choices = layer.columns.map(({ name, values }) => ({
    value: prefix + name,
    text: values.length || !layer.count ? name : `${name} (empty)`,
  }));
  if (chosen && !columnOf(layer, chosen)) {
    choices.unshift({ value: prefix + chosen, text: `${chosen} (not in this layer)` });
  }
  return choices;
}

/** Show a column's commonest values, with what each is replaced by. */
export function sampleValues(column, replacements = []) {
  if (!column.values.length) return element("span.quiet", "Blank in every sampled row");
  const chips = column.values.slice(0, MAX_SAMPLES).map((value) => {
    const isFor = ({ from }) => from.toLowerCase() === value.toLowerCase();
    const replacement = replacements.findLast(isFor);
    const content = replacement ? [element("s", value), ` ${replacement.to || "(blank)"}`] : value;
    return Object.assign(element("span.value", content), { title: value });
  });
  const more = column.distinct - chips.length;
  const percent = Math.min(99, Math.round(100 * column.filled));
  const facts = [
    more > 0 && `${more.toLocaleString()} more`,
    column.filled < 1 && `${percent || "under 1"}% filled`,
  ];
  return [chips, element("span.quiet", facts.filter(Boolean).join(" · "))];
}
