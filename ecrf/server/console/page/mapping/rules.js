// A profile's `[[layer]]` in the shape that the form edits, and back again.
//
// An edited rule has `kind`, `service`, `crs` and `swap_axes` as a profile does, and:
//
//   fields, services  a list of origins for each name. An origin has `field`, `value` or
//                     `template`, and `replacements`, a list of `{ from, to }`.
//   filters           a list of `{ mode, column, value }`. The mode is "exclude" or "only".
//   rest              the keys that the form has no control for, as they came

export const SIDES = ["left", "right"];
const FILTER_MODES = ["exclude", "only"];

export function mapValues(object, change) {
  return Object.fromEntries(Object.entries(object).map(([key, each]) => [key, change(each)]));
}

function withoutBlanks(object) {
  const isBlank = (value) => !value || (typeof value === "object" && !Object.keys(value).length);
  return Object.fromEntries(Object.entries(object).filter(([, value]) => !isBlank(value)));
}

/** `spellings` has the layer's own name for each column that the rule spells in another way. */
export function readRule(keys, spellings = {}) {
  const { kind, service, crs, swap_axes, fields = {}, services, exclude, only, ...rest } = keys;
  const spell = (name) => (Object.hasOwn(spellings, name) ? spellings[name] : name);
  const readOrigin = (given) => {
    const { map = {}, ...origin } = typeof given === "string" ? { field: given } : given;
    if ("field" in origin) origin.field = spell(origin.field);
    if ("value" in origin) origin.value = String(origin.value);
    const replacements = Object.entries(map).map(([from, to]) => ({ from, to: String(to) }));
    return { ...origin, replacements };
  };
  const readOrigins = (given) => [given].flat().map(readOrigin);
  const filters = FILTER_MODES.flatMap((mode) =>
    Object.entries(keys[mode] ?? {}).flatMap(([name, values]) =>
      [values].flat().map((value) => ({ mode, column: spell(name), value: String(value) })),
    ),
  );
  const hasServices = Object.keys(services ?? {}).length > 0;
  return {
    ...{ kind, service, crs, swap_axes, filters, rest },
    fields: mapValues(fields, readOrigins),
    services: hasServices ? mapValues(services, readOrigins) : null,
  };
}

export function isFilled(origin) {
  return Boolean(origin.field || origin.value || origin.template);
}

function writeOrigin({ replacements, ...origin }) {
  const pairs = replacements.filter(({ from }) => from).map(({ from, to }) => [from, to]);
  return pairs.length ? { ...origin, map: Object.fromEntries(pairs) } : (origin.field ?? origin);
}

function writeOrigins(origins) {
  const written = origins.filter(isFilled).map(writeOrigin);
  return written.length === 1 ? written[0] : written;
}

function writeFilter(filters, mode) {
  const chosen = filters.filter((filter) => filter.mode === mode && filter.column);
  const byColumn = Object.groupBy(chosen, (filter) => filter.column);
  return mapValues(byColumn, (group) => group.map((filter) => filter.value));
}

export function writeRule({ kind, service, crs, swap_axes, fields, services, filters, rest }) {
  const settings = withoutBlanks({
    ...{ crs, swap_axes, service },
    services: withoutBlanks(mapValues(services ?? {}, writeOrigins)),
    exclude: writeFilter(filters, "exclude"),
    only: writeFilter(filters, "only"),
    fields: withoutBlanks(mapValues(fields, writeOrigins)),
  });
  return { kind, ...rest, ...settings };
}

/** Whether a field has an origin. On a centerline, `county` also gives `county_left`. */
export function hasField(rule, name) {
  const origins = rule.fields[name] ?? rule.fields[name.replace(/_(left|right)$/, "")];
  return Boolean(origins?.length);
}

/** Give each side of a centerline its own origins for a field that they shared. */
export function splitSides(rule, name) {
  for (const side of SIDES) {
    rule.fields[`${name}_${side}`] ??= structuredClone(rule.fields[name] ?? []);
  }
  delete rule.fields[name];
}

/** Make both sides of a centerline take a field from where the left side does. */
export function joinSides(rule, name) {
  rule.fields[name] = rule.fields[`${name}_left`];
  for (const side of SIDES) delete rule.fields[`${name}_${side}`];
}

/** Describe keys that the form cannot edit, as lines such as `needs: L_ADD_F, L_ADD_T`. */
export function describeKeys(keys, labels = {}) {
  const describe = (value) => {
    if (Array.isArray(value)) return value.map(describe).join(", ");
    if (typeof value === "boolean") return value ? "yes" : "no";
    if (typeof value !== "object") return String(value);
    return `(${describeKeys(value).join("; ")})`;
  };
  const labelOf = (key) => (Object.hasOwn(labels, key) ? labels[key] : key);
  return Object.entries(keys).map(([key, value]) => `${labelOf(key)}: ${describe(value)}`);
}
