// The mapping that is being edited: the server's form, with the user's changes.
import { hasField, readRule, writeRule } from "./rules.js";

const POINTS = 0;
const POLYGONS = 2;
// These keys say which layers a rule is for, and how their text is read, whatever its kind.
const KEYS_OF_ANY_KIND = ["name", "file", "words", "needs", "encoding"];

function pick(object, isWanted) {
  return Object.fromEntries(Object.entries(object).filter(([key]) => isWanted(key)));
}

export function isUsed({ rule, proposal, standard }) {
  const kind = rule?.kind ?? (standard && proposal.kind);
  return Boolean(kind) && kind !== "unused";
}

export class Mapping {
  constructor(form) {
    this.form = form;
    this.settings = structuredClone(form.settings);
    this.settings.constants ??= {};
    this.isEdited = false;
    // The faults that the last trial found outside any layer.
    this.problems = [];
    const entries = form.entries.map((entry) => ({
      ...entry,
      layers: entry.layers.map((position) => form.layers[position]),
      rule: entry.rule && readRule(entry.rule, entry.spellings),
      draftedRule: entry.rule,
      // The rules of the kinds that the layer was taken for before, so that a change can be undone.
      earlierRules: {},
      problems: [],
    }));
    this.entries = entries.sort((one, other) => isUsed(other) - isUsed(one));
  }

  /** The entries that have a `[[layer]]`, in the order of the profile's. */
  get entriesWithRules() {
    return this.entries.filter((entry) => entry.rule);
  }

  /** Return the keys of the profile. */
  toProfile() {
    const rules = this.entriesWithRules.map((entry) => writeRule(entry.rule));
    return { ...this.settings, layer: [...rules, ...this.form.other_rules] };
  }

  /** Put each problem with the entry that it concerns. */
  setProblems(problems) {
    const entryOf = (problem) =>
      this.entriesWithRules[problem.rule] ??
      this.entries.find((entry) => entry.layers.some((layer) => layer.name === problem.layer));
    for (const entry of this.entries) {
      entry.problems = problems.filter((problem) => entryOf(problem) === entry);
    }
    this.problems = problems.filter((problem) => !entryOf(problem));
  }

  /** Return the label of a canonical field, with its side if it has one. */
  labelOf(name) {
    const [, field, side] = name.match(/^(.*?)(?:_(left|right))?$/s);
    const { label = name, hint = "" } = this.form.fields[field] ?? {};
    return { label: side ? `${label}, ${side} side` : label, hint };
  }

  /** Return the kinds that a layer's geometry allows. Parcels can stand for address points. */
  kindsFor({ layers: [layer], rule }) {
    const fits = ([kind, { dimension }]) =>
      kind === rule?.kind ||
      !layer.count ||
      dimension === null ||
      dimension === (layer.dimension ?? POINTS) ||
      (kind === "address_points" && layer.dimension === POLYGONS);
    return Object.entries(this.form.kinds).filter(fits).map(([kind]) => kind);
  }

  /** With no kind, the layer has no rule, and a standard reads it if one can. */
  setKind(entry, kind) {
    const old = entry.rule;
    if (old) entry.earlierRules[old.kind] = old;
    if (!kind) entry.rule = null;
    else if (entry.earlierRules[kind]) entry.rule = entry.earlierRules[kind];
    else if (entry.proposal?.kind === kind) entry.rule = readRule(entry.proposal);
    else entry.rule = this.#newRule(entry, kind);
  }

  #newRule({ layers: [layer], rule: old }, kind) {
    const selection = pick(old?.rest ?? layer.selection, (key) => KEYS_OF_ANY_KIND.includes(key));
    const rule = readRule({ ...selection, kind });
    if (kind === "address_points" && layer.dimension === POLYGONS) rule.rest.polygons = true;
    if (kind === "boundaries") rule.services = {};
    if (old && kind !== "unused") {
      const fields = pick(old.fields, (name) => this.form.kinds[kind].fields.includes(name));
      const { crs, swap_axes, filters } = old;
      Object.assign(rule, structuredClone({ fields, crs, swap_axes, filters }));
    }
    return rule;
  }

  /** Replace an entry of several layers with one for each. */
  split(entry) {
    const parts = entry.layers.map((layer) => {
      const part = { ...structuredClone({ ...entry, layers: [] }), layers: [layer] };
      const forLayer = (keys) => ({ ...pick(keys, (key) => key !== "words"), ...layer.selection });
      for (const rule of [part.rule, ...Object.values(part.earlierRules)]) {
        rule.rest = forLayer(rule.rest);
      }
      part.proposal &&= forLayer(part.proposal);
      return part;
    });
    this.entries.splice(this.entries.indexOf(entry), 1, ...parts);
  }

  /** Return the groups of fields of which the layer needs one, and has none. */
  missingFields({ rule, layers: [layer] }) {
    if (rule.services) return [];
    const { required, dimension } = this.form.kinds[rule.kind];
    const needsCoordinates =
      dimension === POINTS && layer.dimension === null && !layer.has_coordinate_columns;
    const groups = [...required, ...(needsCoordinates ? [["x"], ["y"]] : [])];
    if (rule.kind === "boundaries" && !rule.service) groups.push(["service"]);
    return groups.filter((group) => !group.some((name) => hasField(rule, name)));
  }

  /** Return the names of the layers of addresses that have no origin for a field. */
  layersWithout(name) {
    const lacks = (entry) => {
      const rule = entry.rule ?? readRule(entry.proposal);
      const field = { address_points: name, centerlines: `${name}_left` }[rule.kind];
      return field && !hasField(rule, field);
    };
    const entries = this.entries.filter(isUsed).filter(lacks);
    return entries.flatMap((entry) => entry.layers.map((layer) => layer.name));
  }

  isPlaceholderUri(uri) {
    return new RegExp(this.form.placeholder_uri, "i").test(uri);
  }
}
