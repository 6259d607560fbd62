// Drawing one tile's boundaries, roads and address points, with their labels, on a canvas.
//
// A feature is { layer, label, paths }. Each path is an array of { x, y }, in the tile's pixels.
import { palette } from "./map-colours.js";

export const TILE_SIZE = 512;

const ROAD_NAMES_ZOOM = 14;
const ADDRESS_NUMBERS_ZOOM = 17;
const MIN_LABELLED_AREA_WIDTH = 70;
const LABEL_MARGIN = 7;

/** Draw from the bottom up. Labels that are drawn first have the first claim on the space. */
export function drawTile(context, features, { x: column, y: row, z: zoom }) {
  const roads = features.filter(({ layer }) => layer === "roads");
  const points = features.filter(({ layer }) => layer === "points");
  const areas = features.filter(({ layer }) => layer !== "roads" && layer !== "points");
  const labels = new LabelPlacer(context);

  fillAreas(context, areas);
  strokeRoads(context, roads, zoom);
  strokeAreas(context, areas);
  // An area that has whole tiles to itself is named on every second one, as on a chessboard.
  if (areas.length > 1 || (column + row) % 2 === 0) labelAreas(labels, areas);
  if (zoom >= ROAD_NAMES_ZOOM) labelRoads(labels, roads);
  drawPoints(context, labels, points, zoom);
}

/** Hash an agency's name to a hue from green to pink, so that it has one colour in every tile. */
function chooseHue(name) {
  let hash = 7;
  for (const letter of name) hash = (hash * 131 + letter.codePointAt(0) * 47) % 211;
  return 130 + hash;
}

function traceOutline(feature) {
  const outline = new Path2D();
  for (const [first, ...others] of feature.paths) {
    outline.moveTo(first.x, first.y);
    for (const { x, y } of others) outline.lineTo(x, y);
  }
  return outline;
}

function fillAreas(context, areas) {
  for (const area of areas) {
    context.fillStyle = `hsl(${chooseHue(area.label)} ${palette().fill})`;
    context.fill(traceOutline(area), "evenodd");
  }
}

function strokeAreas(context, areas) {
  context.lineWidth = 2;
  for (const area of areas) {
    context.strokeStyle = `hsl(${chooseHue(area.label)} ${palette().border})`;
    context.stroke(traceOutline(area));
  }
}

function strokeRoads(context, roads, zoom) {
  context.strokeStyle = palette().road;
  context.lineWidth = 0.6 * Math.max(1, zoom - 12);
  for (const road of roads) context.stroke(traceOutline(road));
}

function drawPoints(context, labels, points, zoom) {
  context.fillStyle = palette().point;
  for (const point of points) {
    const { x, y } = point.paths[0][0];
    context.fillRect(x - 1.5, y - 1.5, 3, 3);
    if (zoom >= ADDRESS_NUMBERS_ZOOM && point.label) {
      labels.place(point.label, { x, y: y - 9, colour: palette().number, font: "10px" });
    }
  }
}

/** Name each area at a spot where no other area is drawn over it. */
function labelAreas(labels, areas) {
  // Hit testing needs a context that is not scaled for the display.
  const hitTester = new OffscreenCanvas(1, 1).getContext("2d");
  const outlines = areas.map(traceOutline);
  const findTopArea = (x, y) =>
    areas.findLast((_, index) => hitTester.isPointInPath(outlines[index], x, y, "evenodd"));

  for (const area of areas) {
    const bounds = L.bounds(area.paths.flat());
    const { x: width, y: height } = bounds.getSize();
    if (width < MIN_LABELLED_AREA_WIDTH) continue;
    const { x } = bounds.getCenter();
    const style = { colour: `hsl(${chooseHue(area.label)} ${palette().name})`, font: "600 13px" };
    for (const shareOfHeight of [0.5, 0.2, 0.8]) {
      const y = bounds.min.y + shareOfHeight * height;
      if (findTopArea(x, y) === area && labels.place(area.label, { x, y, ...style })) break;
    }
  }
}

/** Name each street once in the tile, along the middle of the first segment that has room. */
function labelRoads(labels, roads) {
  const placedNames = new Set();
  for (const road of roads) {
    if (!road.label || placedNames.has(road.label)) continue;
    const path = road.paths[0];
    const middle = Math.floor((path.length - 1) / 2);
    const [start, end] = path.slice(middle);
    const isPlaced = labels.place(road.label, {
      x: (start.x + end.x) / 2,
      y: (start.y + end.y) / 2,
      // This stays within a quarter turn of level, so the text is never upside down.
      angle: Math.atan((end.y - start.y) / (end.x - start.x || Number.EPSILON)),
      colour: palette().roadName,
      font: "11px",
    });
    if (isPlaced) placedNames.add(road.label);
  }
}

/** Draws labels, except those that would be cut by the tile's edge or would lie on another. */
class LabelPlacer {
  constructor(context) {
    this.context = context;
    this.tileBox = L.bounds([0, 0], [TILE_SIZE, TILE_SIZE]);
    this.takenBoxes = [];
  }

  /** Draw the text centred on (x, y) if there is room, and return whether there was. */
  place(text, { x, y, angle = 0, colour, font }) {
    const { context } = this;
    context.font = `${font} system-ui, sans-serif`;
    const halfLength = context.measureText(text).width / 2;
    const halfWidth = Math.abs(halfLength * Math.cos(angle)) + LABEL_MARGIN;
    const halfHeight = Math.abs(halfLength * Math.sin(angle)) + LABEL_MARGIN;
    const box = L.bounds([x - halfWidth, y - halfHeight], [x + halfWidth, y + halfHeight]);
    if (!this.tileBox.contains(box) || this.takenBoxes.some((taken) => taken.intersects(box))) {
      return false;
    }
    this.takenBoxes.push(box);

    context.save();
    context.translate(x, y);
    context.rotate(angle);
    context.textAlign = "center";
    context.textBaseline = "middle";
    // A halo keeps the text readable where it crosses lines.
    context.lineJoin = "round";
    context.lineWidth = 3;
    context.strokeStyle = palette().halo;
    context.strokeText(text, 0, 0);
    context.fillStyle = colour;
    context.fillText(text, 0, 0);
    context.restore();
    return true;
  }
}
