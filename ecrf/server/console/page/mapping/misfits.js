// The note at the top of the form, on where the files no longer fit the source's mapping.
import { element, fill, list } from "../dom.js";
import { counted, notice } from "../widgets.js";
import { columnOf, someOf, textButton } from "./controls.js";
import { namesOf } from "./layer-card.js";
import { isUsed } from "./mapping.js";
import { labelOfKey } from "./trial.js";

/** Return each column that an entry's rule names, with the keys of its row and of its control. */
function chosenColumns({ rule }) {
  const ofFields = ["services", "fields"].flatMap((table) =>
    Object.entries(rule[table] ?? {}).flatMap(([name, origins]) =>
      origins.map(({ field }, position) => {
        const key = `${table}.${name}`;
        return { column: field, key, control: `${key}.${position}` };
      }),
    ),
  );
  const ofFilters = rule.filters.map(({ column, mode }, position) => ({
    column,
    key: mode,
    control: `filters.${position}.column`,
  }));
  return [...ofFields, ...ofFilters].filter(({ column }) => column);
}

function brokenFields(mapping) {
  return mapping.entries.flatMap((entry, position) => {
    const [layer] = entry.layers;
    if (!entry.rule || !isUsed(entry) || layer.error) return [];
    const broken = chosenColumns(entry).filter(({ column }) => !columnOf(layer, column));
    return broken.map(({ column, key, control }) => ({
      position,
      control,
      name: `${namesOf(entry.layers)}, ${labelOfKey(mapping, key)}`,
      text: `there is no column ${column}`,
    }));
  });
}

function undescribedLayers(mapping) {
  if (!mapping.form.has_profile) return [];
  return mapping.entries.flatMap((entry, position) => {
    if (!entry.is_drafted) return [];
    const use = isUsed(entry) && mapping.form.kinds[entry.rule.kind].label.toLowerCase();
    const text = use ? `will be used as ${use}` : "will not be used";
    return { position, control: "kind", name: namesOf(entry.layers), text };
  });
}

/** Return the names that the mapping has a use for, and that no layer has. */
function absentLayers({ form }) {
  return form.other_rules.flatMap((rule) => (rule.kind === "unused" ? [] : (rule.name ?? [])));
}

/** Create the note, with `update()`. `goTo(position, key)` moves to a control of a card. */
export function misfitNote(mapping, goTo) {
  const node = element("div.misfits");
  const lines = (misfits) =>
    list(
      "ul",
      misfits.map(({ position, control, name, text }) => [
        textButton({ key: "misfit" }, () => goTo(position, control), name),
        `: ${text}`,
      ]),
    );
  let shown = null;
  node.update = () => {
    const [fields, layers] = [brokenFields(mapping), undescribedLayers(mapping)];
    // A screen reader says a notice again each time that it is drawn.
    const content = JSON.stringify([fields, layers]);
    if (content === shown) return;
    shown = content;
    const absent = someOf(absentLayers(mapping));
    fill(
      node,
      fields.length > 0 &&
        notice(
          "bad",
          element("strong", `Choose another column for ${counted(fields.length, "field")}.`),
          lines(fields),
        ),
      layers.length > 0 &&
        notice(
          "warning",
          element("strong", "The source's mapping does not describe these layers."),
          " Check the draft of each before you save.",
          absent && ` It does describe ${absent}, which the files do not have.`,
          lines(layers),
        ),
    );
  };
  return node;
}
