// What holds for every layer of the source, where the files do not say it themselves.
import { element, fill, list } from "../dom.js";
import { field } from "../widgets.js";
import { remark, someOf, textBox } from "./controls.js";
import { describeKeys } from "./rules.js";

const PLACES = [
  { name: "country", placeholder: "Such as US" },
  { name: "state", placeholder: "Two letters" },
  { name: "county", placeholder: "" },
];

const KEY_LABELS = {
  title: "Title",
  extends: "Standards that read the other layers",
  swap_axes: "X and Y are the wrong way round in every layer",
  domains: "Allowed values",
  rules: "Further data checks",
};

function setOrDelete(table, key, text) {
  if (text) table[key] = text;
  else delete table[key];
}

function placeAdvice(mapping, name) {
  const lacking = mapping.layersWithout(name);
  if (!lacking.length) return remark("quiet", "", "used only for rows that lack one");
  if (mapping.settings.constants[name]) return remark("quiet", "", `used for ${someOf(lacking)}`);
  return remark("warning", "", `missing from ${someOf(lacking)}`);
}

function keptKeys(mapping) {
  const { settings, form } = mapping;
  const { constants, time_zone, crs, ...kept } = settings;
  const isEdited = (name) => PLACES.some((place) => place.name === name);
  const others = Object.entries(constants).filter(([name]) => !isEdited(name));
  const lines = [
    ...describeKeys(kept, KEY_LABELS),
    ...others.map(([name, value]) => `${mapping.labelOf(name).label}, where blank: ${value}`),
    ...form.other_rules.map(
      (rule) => `A rule that none of these layers uses: ${describeKeys(rule).join("; ")}`,
    ),
  ];
  return lines.length > 0 && element("div.kept.quiet", "Also saved:", list("ul", lines));
}

/** Create the card, with `update()`, which brings its advice into step with the layers. */
export function sourceSettings(mapping, onChange) {
  const { settings, form } = mapping;
  const updates = [];
  const setting = (table, name, options, advise) => {
    const advice = element("div");
    updates.push(() => {
      const isFor = ({ key }) => key === name || key === `constants.${name}`;
      const problem = mapping.problems.find(isFor);
      fill(advice, problem ? remark("bad", "", problem.message) : advise());
    });
    const box = textBox({ ...options, key: name, value: table[name] }, (text) => {
      setOrDelete(table, name, text);
      mapping.problems = [];
      onChange();
    });
    return element("div", field(options.label, box), advice);
  };

  const places = PLACES.map(({ name, placeholder }) => {
    const options = { label: mapping.labelOf(name).label, placeholder };
    return setting(settings.constants, name, options, () => placeAdvice(mapping, name));
  });
  const zones = Intl.supportedValuesOf("timeZone");
  const timeZone = setting(
    settings,
    "time_zone",
    { label: "Time zone", placeholder: form.server.time_zone, suggestions: zones },
    () => remark("quiet", "", "for dates that give none, such as America/Chicago"),
  );
  // This overrides the projection of every file, so it is not offered where some name their own.
  const mapped = form.layers.filter((layer) => layer.dimension !== null);
  const hasProjection = settings.crs || mapped.every((layer) => layer.lacks_projection);
  const projection =
    hasProjection &&
    setting(settings, "crs", { label: "Projection", placeholder: "Such as EPSG:2274" }, () =>
      remark("quiet", "", "for every layer that is not given its own below"),
    );

  const created = element(
    "div.card",
    element("div.settings", places, timeZone, projection),
    keptKeys(mapping),
  );
  Object.assign(created, { role: "group", ariaLabel: "The whole source" });
  created.update = () => updates.forEach((update) => update());
  created.update();
  return created;
}
