// A source's match rates over time, each as a small chart against NENA's target.
import { element, svg, table } from "../dom.js";
import { badge, formatTime, percent, sentence } from "../widgets.js";

const [WIDTH, HEIGHT, MARGIN, AXIS_WIDTH] = [300, 90, 8, 36];
const MAX_VERSIONS_DRAWN = 60;

function drawChart(points, target) {
  const shares = points.map(({ share }) => share);
  const lowest = Math.floor(Math.min(target - 0.03, ...shares) * 100) / 100;
  const step = (WIDTH - AXIS_WIDTH - 2 * MARGIN) / Math.max(1, points.length - 1);
  const x = (index) => WIDTH - MARGIN - (points.length - 1 - index) * step;
  const y = (share) => MARGIN + ((1 - share) / (1 - lowest)) * (HEIGHT - 2 * MARGIN);
  const level = (share, className) => [
    svg("line", { class: className, x1: AXIS_WIDTH, x2: WIDTH, y1: y(share), y2: y(share) }),
    svg("text", { x: AXIS_WIDTH - 5, y: y(share) + 4 }, `${Math.round(share * 100)}%`),
  ];
  const dots = points.map(({ at, share }, index) => {
    const place = { cx: x(index), cy: y(share), r: 3.5, class: share >= target ? "good" : "bad" };
    return svg("circle", place, svg("title", {}, `${formatTime(at)}: ${percent(share)}`));
  });
  const line = points.map(({ share }, index) => `${x(index)},${y(share)}`).join(" ");
  return svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, "aria-hidden": true },
    ...level(lowest, "axis"),
    ...level(target, "target"),
    svg("polyline", { points: line }),
    ...dots,
  );
}

function renderRate(name, points, target) {
  const { share, matched, total } = points.at(-1);
  const drawn = points.slice(-MAX_VERSIONS_DRAWN);
  const rows = points.map((point) => [formatTime(point.at), percent(point.share)]).reverse();
  return element(
    "div.card.rate",
    element("div", sentence(name)),
    element(
      "div.figure",
      element("strong", percent(share)),
      share >= target ? badge("good", "Meets the target") : badge("bad", "Below the target"),
    ),
    element("small", `${matched.toLocaleString()} of ${total.toLocaleString()}`),
    drawChart(drawn, target),
    element(
      "details",
      element("summary.quiet", `Each version since ${formatTime(points[0].at)}`),
      table(["Live from", "Rate"], rows),
    ),
  );
}

/** The argument is the body of a source's match-rates. */
export function renderMatchRates({ target, history }) {
  const pointsByName = new Map();
  for (const { at, rates } of history) {
    for (const { name, matched, total } of rates.filter((rate) => rate.total)) {
      if (!pointsByName.has(name)) pointsByName.set(name, []);
      pointsByName.get(name).push({ at, matched, total, share: matched / total });
    }
  }
  const cards = [...pointsByName].map(([name, points]) => renderRate(name, points, target));
  const none = "There are none yet. They need both address points and road centerlines.";
  return [
    element("h3", `Match rates, against NENA's ${Math.round(target * 100)}%`),
    cards.length ? element("div.rates", cards) : element("p.quiet", none),
  ];
}
