// The card of one layer, or of several that are read alike: what it is taken for, and its fields.
import { element, list, table } from "../dom.js";
import { counted, notice, sentence } from "../widgets.js";
import * as controls from "./controls.js";
import { fieldRows } from "./fields.js";
import { filterRows } from "./filters.js";
import { isUsed } from "./mapping.js";
import { describeKeys, readRule, writeRule } from "./rules.js";
import { serviceName, serviceRows } from "./services.js";

const FEATURE_NOUNS = ["point", "line", "polygon"];
const KEY_LABELS = {
  name: "For the layers named",
  file: "Only in the files",
  words: "Also for layers named with the words",
  needs: "Only for a layer with the columns",
  polygons: "A point inside each outline is used",
  encoding: "Text encoding",
};

export function namesOf(layers) {
  return controls.someOf(layers.map((layer) => layer.name));
}

function heading(card) {
  const { mapping, entry, layer } = card;
  const kindLabel = (kind) => mapping.form.kinds[kind].label;
  const kinds = mapping.kindsFor(entry).map((value) => ({ value, text: kindLabel(value) }));
  const choices = entry.standard
    ? [
        { value: "", text: `${kindLabel(entry.proposal.kind)} (standard)` },
        { group: "With a mapping of your own", choices: kinds },
      ]
    : [!entry.rule && { value: "", text: "Choose…" }, ...kinds];
  const value = entry.rule?.kind ?? "";
  const chooser = controls.select({ key: "kind", label: "Use as", choices, value }, (kind) => {
    mapping.setKind(entry, kind);
    card.changed();
  });
  const total = entry.layers.reduce((sum, each) => sum + each.count, 0);
  const features = counted(total, FEATURE_NOUNS[layer.dimension] ?? "row");
  const place = entry.layers.length > 1 ? `${entry.layers.length} layers` : layer.file;
  const title = element("h4", namesOf(entry.layers));
  return element(
    "div.layer-heading",
    element("div", title, element("small", `${features} in ${place}`)),
    element("label", element("span.quiet", "Use as"), chooser),
  );
}

function disclosure(entry, title, content) {
  const created = element("details", element("summary", title), content);
  // The card is drawn again at each change, and what was open must stay so.
  entry.opened ??= {};
  created.open = entry.opened[title];
  created.ontoggle = () => (entry.opened[title] = created.open);
  return created;
}

function samplesTable(headings, rows) {
  const cells = rows.map(({ names, column }) => [
    ...names,
    element("div.samples", column && controls.sampleValues(column)),
  ]);
  return table([...headings, "Commonest values"], cells);
}

function standardReading({ mapping, entry, layer }) {
  const { fields, services, service } = readRule(entry.proposal);
  const toRow = (label, [origin]) => ({
    names: [label, origin.field ?? `“${origin.value ?? origin.template}”`],
    column: controls.columnOf(layer, origin.field),
  });
  const rows = [
    ...Object.entries(services ?? {}).map(([name, each]) => toRow(serviceName(name), each)),
    ...Object.entries(fields).map(([name, each]) => toRow(mapping.labelOf(name).label, each)),
  ];
  const title = `Recognized as ${entry.standard}${service ? ` (${serviceName(service)})` : ""}`;
  if (!rows.length) return controls.remark("quiet", "", title);
  return disclosure(entry, title, samplesTable(["Field", "Column"], rows));
}

function positionRow(card) {
  const { mapping, layer } = card;
  const { rule } = card.entry;
  const isNeeded = layer.lacks_projection && !mapping.form.server.crs;
  const crs = { key: "crs", label: "Projection", value: rule.crs, placeholder: "From the file" };
  if (layer.lacks_projection) crs.placeholder = mapping.form.server.crs ?? "Such as EPSG:2274";
  const swap = Object.assign(element("input"), { type: "checkbox", checked: rule.swap_axes });
  swap.onchange = () => {
    rule.swap_axes = swap.checked;
    card.typed();
  };
  const onCrs = (text) => {
    rule.crs = text;
    card.typed();
  };
  const hint = isNeeded ? "Needed, as the file names none" : "Only if the file's is wrong";
  return element(
    "div.field-row",
    element("div.name", element("strong", "Projection"), element("small", hint)),
    element("div.choice", controls.textBox(crs, onCrs)),
    element("label.samples", swap, "X and Y are the wrong way round"),
    element("div.remarks", card.remarksOn("crs")),
  );
}

/** Return the rule's keys that have no control, except a `name` that is plainly the layer's. */
function keptKeys({ entry, layer }) {
  const { name, ...others } = entry.rule.rest;
  const lines = describeKeys(name === layer.name ? others : entry.rule.rest, KEY_LABELS);
  return lines.length > 0 && element("div.kept.quiet", "Also saved:", list("ul", lines));
}

function editors(card) {
  const { rule } = card.entry;
  return [
    element("div.field-rows", rule.kind === "boundaries" && serviceRows(card), fieldRows(card)),
    filterRows(card),
    card.mapping.form.kinds[rule.kind].dimension !== null && positionRow(card),
  ];
}

/** Return a rule's choice for a key such as `fields.number`, as text that can be compared. */
function partOf(rule, key) {
  const [table, name] = key.split(/\.(.*)/);
  const origins = rule[table]?.[name]?.map((origin) => origin.field ?? origin.value);
  return JSON.stringify(name ? origins : writeRule(rule)[table]);
}

/** A doubt is about the draft's choice, so it is shown only while that choice stands. */
function remarksOn(entry, key) {
  const drafted = entry.doubts[key] && readRule(entry.proposal ?? entry.draftedRule);
  const isInDoubt = drafted && partOf(drafted, key) === partOf(entry.rule, key);
  const problems = entry.problems.filter((problem) => problem.key === key);
  return [
    isInDoubt && !problems.length && controls.remark("warning", "Check this.", entry.doubts[key]),
    problems.map((problem) => controls.remark("bad", "", problem.message)),
  ];
}

function content(card, onSplit) {
  const { entry, layer } = card;
  const hasEditors = entry.rule && isUsed(entry);
  const errors = [
    ...entry.layers.map((each) => each.error).filter(Boolean),
    ...entry.problems.filter((problem) => !problem.key).map((problem) => problem.message),
  ];
  const columns = layer.columns.map((column) => ({ names: [column.name], column }));
  const isSetAside = entry.rule?.kind === "unused" && entry.unused_reason;
  return [
    heading(card),
    errors.map((text) => notice("bad", sentence(text))),
    isSetAside && entry.proposal && controls.remark("warning", "Check this.", entry.unused_reason),
    isSetAside && !entry.proposal && controls.remark("quiet", "", entry.unused_reason),
    (hasEditors || !isSetAside || !entry.proposal) &&
      entry.notes.map((note) => controls.remark("warning", "Check this.", note)),
    entry.layers.length > 1 &&
      element(
        "p.quiet",
        `These layers share one mapping. The values shown are from ${layer.name}. `,
        controls.textButton({ key: "split" }, onSplit, "Map each on its own"),
      ),
    hasEditors && editors(card),
    entry.rule && keptKeys(card),
    !entry.rule && entry.standard && standardReading(card),
    columns.length > 0 && disclosure(entry, "All its columns", samplesTable(["Column"], columns)),
  ];
}

/** `onChange` is called after each edit, and `onSplit` when the entry is to become several. */
export function layerCard(mapping, entry, { onChange, onSplit }) {
  const node = element("div.card.layer");
  Object.assign(node, { role: "group", ariaLabel: `Layer ${namesOf(entry.layers)}` });
  const card = {
    mapping,
    entry,
    layer: entry.layers[0],
    remarksOn: (key) => remarksOn(entry, key),
    typed() {
      entry.problems = [];
      onChange();
    },
    changed(key) {
      card.typed();
      controls.redraw(node, content(card, onSplit), key);
    },
  };
  controls.redraw(node, content(card, onSplit));
  return node;
}
