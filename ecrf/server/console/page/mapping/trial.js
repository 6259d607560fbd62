// What a trial of the mapping found: its faults by layer and field, and what each layer gives.
import { element, list } from "../dom.js";
import { badge, counted, notice, sentence } from "../widgets.js";
import { remark, someOf } from "./controls.js";
import { namesOf } from "./layer-card.js";
import { serviceName } from "./services.js";

const KEY_LABELS = {
  crs: "Projection",
  time_zone: "Time zone",
  exclude: "Rows to use",
  only: "Rows to use",
};

export function labelOfKey(mapping, key) {
  const [table, name] = key.split(/\.(.*)/);
  if (table === "services" && name) return `${serviceName(name)} agency`;
  return name ? mapping.labelOf(name).label : (KEY_LABELS[key] ?? key);
}

function problemLine(mapping, { message, rule, key, layer }) {
  const entry = mapping.entriesWithRules[rule];
  const place = [layer ?? (entry && namesOf(entry.layers)), key && labelOfKey(mapping, key)];
  const named = place.filter(Boolean).join(", ");
  return named ? [element("strong", `${named}: `), message] : sentence(message);
}

function share(part, whole) {
  return `${part.toLocaleString()} of ${whole.toLocaleString()}`;
}

/** Return what is doubtful about a layer that loads, as sentences. */
function warningsOf(layer) {
  const unreachable = layer.agencies_without_uri;
  const warnings = [
    layer.usable < layer.count / 2 && "most of this layer is left out",
    layer.with_range === 0 && "no centerline has a range, so no house number can match one",
    layer.has_few_points_in_range &&
      "few points match a centerline, which suggests a wrong column in one of the two layers",
    unreachable.length > 0 && `no call can be routed to ${someOf(unreachable)}, for lack of a URI`,
    layer.has_placeholder_uris && "there are placeholder URIs, and calls sent to them go nowhere",
  ];
  return warnings.filter(Boolean);
}

function layerResult(mapping, layer) {
  const figures = [
    layer.with_range !== null && `${share(layer.with_range, layer.usable)} have an address range`,
    layer.points_tried > 0 &&
      `${share(layer.points_in_range, layer.points_tried)} tried are in a centerline's range`,
    ...layer.left_out.map(({ count, reason }) => `${count.toLocaleString()} left out: ${reason}`),
  ].filter(Boolean);
  const examples = [...layer.examples, ...layer.uris];
  const kind = mapping.form.kinds[layer.kind].label;
  const isGood = layer.usable >= 0.95 * layer.count && !warningsOf(layer).length;
  const tone = isGood ? "good" : layer.usable ? "warning" : "bad";
  return element(
    "div.card.result",
    element(
      "div.layer-heading",
      element("div", element("h4", layer.name), element("small", kind)),
      badge(tone, `${share(layer.usable, layer.count)} usable`),
    ),
    examples.length > 0 && element("div.examples", examples.map((text) => element("div", text))),
    figures.length > 0 && list("ul", figures),
    warningsOf(layer).map((text) => remark("warning", "Check this.", text)),
  );
}

function verdict(mapping, { problems, layers }) {
  if (problems.length) {
    const lines = problems.map((problem) => problemLine(mapping, problem));
    return notice("bad", `Fix ${counted(problems.length, "problem")} first.`, list("ul", lines));
  }
  const count = layers.flatMap(warningsOf).length;
  if (count) return notice("warning", `It loads, with ${counted(count, "thing")} to check.`);
  return notice("good", "It loads. Check that these read as they should.");
}

export function trialResult(mapping, { problems, layers = [] }) {
  return [verdict(mapping, { problems, layers }), layers.map((each) => layerResult(mapping, each))];
}
