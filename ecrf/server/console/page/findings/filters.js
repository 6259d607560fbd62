// The filter of the Findings view: its parameters in a link, and its controls.
import { element, link } from "../dom.js";
import { goTo, linkTo } from "../links.js";
import { field } from "../widgets.js";

const FILTERS = ["source", "severity", "harm", "check", "layer", "status", "q"];
const SEVERITIES = [["critical", "Critical"], ["warning", "Warning"]];
const HARMS = [["wrong agency", "Wrong agency"], ["no route", "No route"], ["none", "No harm"]];
const STATUSES = [["excepted", "Exceptions only"], ["all", "Open and exceptions"]];

// The controls stay open while the page is made again.
let areControlsOpen = false;

export function filterOf(parameters) {
  return Object.fromEntries(FILTERS.map((name) => [name, parameters[name]]));
}

/** Return a link to the view with some parameters changed. Null takes one out. */
export function linkWith(parameters, changes) {
  return linkTo("findings", { ...parameters, ...changes });
}

export function filterControls(parameters, sources, { checks, layers }) {
  const change = (changes) => goTo("findings", { ...parameters, offset: null, ...changes });

  function chooser(label, name, anyText, choices) {
    const value = parameters[name] ?? "";
    const all = [["", anyText], ...choices];
    // A link may name something that the data no longer has.
    if (!all.some(([choice]) => choice === value)) all.push([value, value]);
    const select = element("select", all.map(([choice, text]) => new Option(text, choice)));
    Object.assign(select, { name, value, onchange: () => change({ [name]: select.value }) });
    return field(label, select);
  }

  const search = Object.assign(element("input"), {
    type: "search",
    name: "q",
    value: parameters.q ?? "",
    maxLength: 200,
    placeholder: "Address, street, id or words",
    ariaLabel: "Search the findings",
  });
  const form = element("form.search", search, element("button", "Search"));
  form.onsubmit = (event) => {
    event.preventDefault();
    change({ q: search.value.trim() });
  };

  const inUse = FILTERS.filter((name) => name !== "q" && parameters[name]);
  const controls = element(
    "details.filters",
    element("summary", inUse.length ? `Filters (${inUse.length} in use)` : "Filters"),
    element(
      "div",
      chooser("Source", "source", "All", sources.map((name) => [name, name])),
      chooser("Status", "status", "Open", STATUSES),
      chooser("Severity", "severity", "Any", SEVERITIES),
      chooser("Harm", "harm", "Any", HARMS),
      chooser("Check", "check", "Any", checks.map(({ check, title }) => [check, title])),
      chooser("Layer", "layer", "Any", layers.map((name) => [name, name])),
    ),
  );
  controls.open = areControlsOpen;
  controls.ontoggle = () => (areControlsOpen = controls.open);
  const clear = (inUse.length || parameters.q) && link(".clear", linkTo("findings"), "Clear all");
  return [form, element("div.filter-bar", controls, clear)];
}
