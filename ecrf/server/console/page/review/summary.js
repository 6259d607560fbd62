// The top of a review: what the upload does, why it is held, and whose calls it moves.
import { button, element, list } from "../dom.js";
import { badge, counted, field, formatTime, notice, sentence } from "../widgets.js";
import { sumOf } from "./selection.js";

const REASONS_IN_VIEW = 2;
const MOVES_IN_VIEW = 5;
// A larger area is given in square kilometres, as the gate gives it.
const MAX_AREA_IN_M2 = 100_000;

// The changes that belong to no service, each with the words for one row and for several.
const OTHER_CHANGES = {
  addresses_removed: ["address removed", "addresses removed"],
  ranges_removed: ["range removed", "ranges removed"],
  addresses_renamed: ["address renamed", "addresses renamed"],
  ranges_renamed: ["range renamed", "ranges renamed"],
  addresses_added: ["address added", "addresses added"],
  ranges_added: ["range added", "ranges added"],
  uris: ["URI changed", "URIs changed"],
  modified: ["record edited", "records edited"],
  aliases_removed: ["local alias removed", "local aliases removed"],
  aliases_added: ["local alias added", "local aliases added"],
};

const LOST_LAYER_CAUSES = {
  missing: "is live now, but is missing from the upload",
  unused: "is live now, but the upload's field mapping does not use it",
  empty: "is live now, but has no usable feature in the upload",
};

function describeArea(squareMetres) {
  if (squareMetres <= MAX_AREA_IN_M2) return `${squareMetres.toLocaleString()} m²`;
  const digits = { minimumFractionDigits: 2, maximumFractionDigits: 2 };
  return `${(squareMetres / 1e6).toLocaleString([], digits)} km²`;
}

function describeAmounts(moves) {
  const [addresses, ranges, area] = ["addresses", "ranges", "square_metres"].map((member) =>
    sumOf(moves, member),
  );
  const amounts = [
    addresses && counted(addresses, "address", "addresses"),
    ranges && counted(ranges, "range"),
    area && describeArea(area),
  ];
  return amounts.filter(Boolean).join(" · ") || "under 1 m²";
}

/** Return "3 addresses and 1 range", without a part that is zero. */
function countRecords(addresses, ranges) {
  const parts = [
    addresses && counted(addresses, "address", "addresses"),
    ranges && counted(ranges, "range"),
  ];
  return parts.filter(Boolean).join(" and ");
}

function describeRerouting({ totals, moves }) {
  const rerouted = countRecords(totals.addresses_rerouted, totals.ranges_rerouted);
  if (rerouted) return `Calls from ${rerouted} would be routed differently.`;
  if (moves.length) return "Some ground would change hands, but no address or range on it.";
  return "No call would go to another agency.";
}

function describeLostRoutes({ totals }) {
  const unrouted = countRecords(totals.addresses_unrouted, totals.ranges_unrouted);
  return unrouted && `${unrouted} would lose the route to a service.`;
}

function describeLostLayer({ name, cause, successors }) {
  const instead = successors.length ? ` The upload has ${successors.join(", ")} instead.` : "";
  return `The layer ${name} ${LOST_LAYER_CAUSES[cause]}.${instead}`;
}

/** Return the sentences for the Accept dialog. If no call is known to move, the gate's are used. */
export function describeHarm(held, review) {
  const { lost_layers: lostLayers = [], totals } = review;
  const movesCalls = totals?.addresses_rerouted || totals?.ranges_rerouted;
  const harms = movesCalls
    ? [describeRerouting(review), describeLostRoutes(review)]
    : held.reasons.slice(0, 1).map((reason) => `${sentence(reason)}.`);
  const layers = lostLayers.slice(0, REASONS_IN_VIEW).map(describeLostLayer);
  return [...layers, ...harms].filter(Boolean).join(" ");
}

export function renderLostLayers({ lost_layers: layers = [] }) {
  if (!layers.length) return null;
  const tone = layers.every(({ successors }) => successors.length) ? "warning" : "bad";
  const lines = layers.map(describeLostLayer);
  return notice(tone, lines.length > 1 ? list("ul", lines) : element("strong", lines));
}

export function renderHeadline(selection) {
  const { sections } = selection.review;
  const lostRoutes = describeLostRoutes(selection.review);
  const others = Object.entries(OTHER_CHANGES).map(([name, words]) => {
    const own = sections.filter((section) => section.list_name === name);
    if (!own.length) return null;
    const showList = () => {
      selection.choose({ list: name, service: own[0].service ?? selection.service, q: "" });
      document.querySelector("#review .review-lists").scrollIntoView();
    };
    return button(".review-count", showList, counted(sumOf(own, "count"), ...words));
  });
  return element(
    "div.card.review-headline",
    element("strong", describeRerouting(selection.review)),
    lostRoutes && element("p.bad", lostRoutes),
    others.some(Boolean) && element("div.review-counts", others),
  );
}

/** Offer the dates at which the gate found harm, if the upload has features that start later. */
export function renderDates(held, review, onChoice) {
  if (!held.later_dates.length) return null;
  const options = held.later_dates.map((date) => new Option(`From ${formatTime(date)}`, date));
  const chooser = element("select", new Option("Now", "now"), options);
  chooser.value = review.date;
  chooser.onchange = () => onChoice(chooser.value);
  return field("Some changes take effect later. Show the calls as they would be", chooser);
}

export function renderReasons(reasons) {
  const lines = reasons.map(sentence);
  // A single reason is not worth hiding.
  const inView = lines.length > REASONS_IN_VIEW + 1 ? REASONS_IN_VIEW : lines.length;
  const rest = lines.slice(inView);
  return element(
    "div.review-reasons",
    element("h3", "Why it is held"),
    list("ul", lines.slice(0, inView)),
    rest.length &&
      element("details", element("summary", `${rest.length} more reasons`), list("ul", rest)),
  );
}

/** Create a button that shows whether it is chosen. Its name lets it keep the focus. */
function choice(classes, name, isChosen, onClick, ...children) {
  const ariaPressed = String(isChosen);
  return Object.assign(button(classes, onClick, ...children), { name, ariaPressed });
}

/** Put rows behind a line. It is open if its class is among `opened`, or if a row is chosen. */
function closedRows(name, title, rows, opened) {
  const created = element(`details.${name}`, element("summary", title), rows);
  created.open = opened.includes(name) || rows.some((row) => row.ariaPressed === "true");
  return rows.length > 0 && created;
}

export function renderMoves(selection, opened) {
  const { review, services } = selection;
  if (!services.length) return null;
  const movesOf = (service) => review.moves.filter((move) => move.service === service);
  const tabs = services.map(({ name, label }) => {
    const choose = () => selection.choose({ service: name, move: null, list: null });
    const addresses = counted(sumOf(movesOf(name), "addresses"), "address", "addresses");
    const content = [element("strong", sentence(label)), element("small", addresses)];
    return choice("", `service-${name}`, name === selection.service, choose, content);
  });

  const moves = movesOf(selection.service).filter((move) => !move.is_only_slivers);
  const slivers = movesOf(selection.service).filter((move) => move.is_only_slivers);
  const sliverRows = slivers.map((move) => renderMove(selection, move));
  const sliverTitle = `${counted(slivers.length, "pair")} with only slivers and no address`;
  const rows = moves.map((move) => renderMove(selection, move));
  const inView = rows.length > MOVES_IN_VIEW + 1 ? MOVES_IN_VIEW : rows.length;
  const rest = rows.slice(inView);
  const pairs = counted(moves.length, "pair of agencies", "pairs of agencies");
  const total = moves.length ? `${pairs}: ${describeAmounts(moves)}` : "No call changes agency.";
  return [
    element("h3", "Whose calls move"),
    element("div.review-services", tabs),
    moves.length !== 1 && element("p.quiet", total),
    rows.slice(0, inView),
    closedRows("review-more", `${rest.length} more pairs`, rest, opened),
    closedRows("review-slivers", sliverTitle, sliverRows, opened),
  ];
}

function renderMove(selection, move) {
  const number = selection.review.moves.indexOf(move);
  const isChosen = number === selection.move;
  const choose = () => selection.choose({ move: isChosen ? null : number, list: null });
  const keepsName = move.from === move.to;
  return choice(
    ".row.review-move",
    `move-${number}`,
    isChosen,
    choose,
    keepsName
      ? [element("strong", move.from), " ", badge("warning", "other URI")]
      : [
          element("strong", sentence(move.from)),
          " → ",
          element(move.loses_route && !move.is_only_slivers ? "strong.bad" : "strong", move.to),
        ],
    keepsName && element("small", `${move.from_uri} → ${move.to_uri}`),
    element("small", describeAmounts([move])),
  );
}
