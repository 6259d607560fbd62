// The answer to a query: suggestions, each service's route, and the reasons for one of them.
import { button, element, list, table } from "../dom.js";
import { withHue } from "../map-colours.js";
import { badge, notice, sentence } from "../widgets.js";
import { renderLostMessages } from "./lost-messages.js";
import {
  ELEMENT_LABELS, elementInSentence, noticeLabel, plainReason, substitution,
} from "./wording.js";

const STATUS_TONES = { valid: "good", ambiguous: "warning", invalid: "bad" };
const VERDICTS = { valid: "valid", invalid: "invalid", unchecked: "not checked" };
const READING_ORDER = Object.keys(ELEMENT_LABELS);

/** `selected` is the service to explain. `onAddress` gets a line, and `onService` a layer. */
export function renderAnswer(explanation, selected, { onAddress, onService }) {
  const { route, label } = selected;
  const isAddress = route.address && !route.is_intersection;
  const { routes } = explanation;
  const disputed = routes.filter((service) => service.route.duplicates.length > 0);
  return [
    disputed.length > 0 && renderDuplicates(disputed),
    isAddress && renderSuggestions(route.suggestions, onAddress),
    isAddress && route.status !== "valid" && !disputed.length && renderProblem(route),
    element("h3", "Where the call goes"),
    routes.map((service) => renderService(service, routes, service === selected, onService)),
    route.steps.length > 0 && [element("h3", `Why, for ${label}`), list("ol", route.steps)],
    isAddress && renderElements(route),
    element("h3", "Details"),
    route.features.length > 0 && renderFeatures(route.features),
    explanation.request && renderLostMessages(explanation),
  ];
}

/** `services` are those for which the address's places have different agencies. */
function renderDuplicates(services) {
  const describe = ({ display_name: name, latitude, longitude }) => [
    element("strong", name ?? "No agency"),
    ` at ${latitude.toFixed(6)}, ${longitude.toFixed(6)}`,
  ];
  return notice(
    "warning",
    element("p", element("strong", "This address is in the data more than once.")),
    services.map(({ label, route }) => [
      element("p", `For ${label}, its places route differently:`),
      list("ul", route.duplicates.map(describe)),
    ]),
    element("p", "Until the data is corrected, LoST reports its number as invalid."),
  );
}

function renderSuggestions(lines, onAddress) {
  const rows = lines.map((line) => button(".row.suggestion", () => onAddress(line), line));
  return rows.length > 0 && [element("h3", "Did you mean"), rows];
}

function inReadingOrder(codes) {
  const position = (code) => (READING_ORDER.includes(code) ? READING_ORDER.indexOf(code) : 999);
  return codes.toSorted((a, b) => position(a) - position(b));
}

function renderProblem({ status, invalid, lacks_route: lacksRoute }) {
  // LoST blames the number for this, but the person who typed it has nothing to fix.
  if (lacksRoute) return notice("bad", "The address is in the data, but no PSAP serves it.");
  const names = inReadingOrder(invalid).map((code) => `the ${elementInSentence(code)}`);
  return notice(
    STATUS_TONES[status],
    status === "ambiguous" ? "The address fits more than one place." : "The address is not valid.",
    names.length > 0 && ` Check ${new Intl.ListFormat("en-GB").format(names)}.`,
  );
}

function renderService({ label, layer, hues, route }, services, isSelected, onService) {
  const answering = services.find(({ urn }) => urn === route.service);
  const renderWarning = ({ name, message }) => {
    const isSubstitution = name === "serviceSubstitution";
    const text = isSubstitution ? substitution(label, answering?.label) : message;
    return renderNotice("warning", name, "Warning", text);
  };
  const agencies = route.mappings.map(({ display_name: name, uri }, index) =>
    element("span.agency", swatch(hues[index]), element("strong", name), element("small", uri)),
  );
  const details = element(
    "span.details",
    agencies,
    route.error && renderNotice("bad", route.error, "No route", route.message),
    route.warnings.map(renderWarning),
  );
  const choose = () => onService(layer);
  const row = button(".row.service", choose, element("span", sentence(label)), details);
  row.ariaPressed = isSelected;
  return row;
}

/** A default route has no boundary, and so no hue. */
function swatch(hue) {
  return hue === null ? element("span") : withHue(element("span.swatch"), hue);
}

function renderNotice(tone, name, otherLabel, message) {
  return element(
    "span.remark",
    element(`${tone === "bad" ? "strong" : "span"}.${tone}`, noticeLabel(name, otherLabel)),
    " ",
    element("code", name),
    element("small", sentence(plainReason(message))),
  );
}

function renderElements(route) {
  const verdictOf = (code) => Object.keys(VERDICTS).find((key) => route[key].includes(code));
  const codes = inReadingOrder([...route.valid, ...route.invalid, ...route.unchecked]);
  const rows = codes.map((code) => [
    [ELEMENT_LABELS[code], " ", element("code", code)],
    route.address[code] || element("span.quiet", "missing"),
    element(`span.${verdictOf(code)}`, VERDICTS[verdictOf(code)]),
  ]);
  const status = badge(STATUS_TONES[route.status], route.status);
  return [
    element("h3", "Address ", status),
    element("div.elements", table(["Element", "Value", "Verdict"], rows)),
  ];
}

function renderFeatures(features) {
  const items = features.map(({ kind, name, id, layer }) => [
    name,
    element("small", `${sentence(kind)} `, element("code", id), layer && ` in ${layer}`),
  ]);
  return element("details.features", element("summary", "Feature ids"), list("ul", items));
}
