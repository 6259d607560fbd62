// Drawing one tile's boundaries, roads and address points, with their labels, on a canvas.
//
// A feature is { layer, label, paths }, and a boundary also has `agency` and `hue`. Each path is an
// array of { x, y }, in the tile's pixels. The agencies' names are in agency-labels.js.
import { agencyColour, palette } from "./map-colours.js";

export const TILE_SIZE = 512;

const ROAD_NAMES_ZOOM = 14;
const ADDRESS_NUMBERS_ZOOM = 17;
const LABEL_MARGIN = 7;
// Over a basemap, the fills are this faint.
const TINT_OPACITY = 0.4;

/**
 * Draw from the bottom up, and return the boxes of the labels. Labels that are drawn first have the
 * first claim on the space.
 */
export function drawTile(context, features, { zoom, isOverBasemap, hasText }) {
  const roads = features.filter(({ layer }) => layer === "roads");
  const points = features.filter(({ layer }) => layer === "points");
  const areas = features.filter(({ agency }) => agency);
  const labels = new LabelPlacer(context);
  // A casing keeps a line visible whatever the imagery under it.
  const stroke = (feature, colour, width) =>
    strokeLine(context, traceOutline(feature), { colour, width, hasCasing: isOverBasemap });

  context.lineJoin = "round";
  fillAreas(context, areas, isOverBasemap ? TINT_OPACITY : 1);
  stroke({ paths: roads.flatMap(({ paths }) => paths) }, palette().road, roadWidth(zoom));
  for (const area of areas) stroke(area, agencyColour(area.hue, "border"), borderWidth(zoom));
  if (hasText && zoom >= ROAD_NAMES_ZOOM) labelRoads(labels, roads);
  drawPoints(context, hasText ? labels : null, points, zoom);
  return labels.takenBoxes;
}

function roadWidth(zoom) {
  return 0.6 * Math.max(1, zoom - 12);
}

function borderWidth(zoom) {
  return Math.min(2.5, Math.max(1, zoom / 4 - 1));
}

function traceOutline(feature) {
  const outline = new Path2D();
  for (const [first, ...others] of feature.paths) {
    outline.moveTo(first.x, first.y);
    for (const { x, y } of others) outline.lineTo(x, y);
  }
  return outline;
}

function fillAreas(context, areas, opacity) {
  for (const area of areas) {
    context.fillStyle = agencyColour(area.hue, "fill");
    context.fill(traceOutline(area), "evenodd");
  }
  // The fills are faded together, so that an enclave's colour is not mixed with the one around it.
  context.save();
  context.globalCompositeOperation = "destination-in";
  context.globalAlpha = opacity;
  context.fillRect(0, 0, TILE_SIZE, TILE_SIZE);
  context.restore();
}

function strokeLine(context, outline, { colour, width, hasCasing }) {
  if (hasCasing) {
    Object.assign(context, { strokeStyle: palette().halo, lineWidth: width + 2 });
    context.stroke(outline);
  }
  Object.assign(context, { strokeStyle: colour, lineWidth: width });
  context.stroke(outline);
}

function drawPoints(context, labels, points, zoom) {
  for (const point of points) {
    const { x, y } = point.paths[0][0];
    context.fillStyle = palette().halo;
    context.fillRect(x - 2.5, y - 2.5, 5, 5);
    context.fillStyle = palette().point;
    context.fillRect(x - 1.5, y - 1.5, 3, 3);
    if (labels && zoom >= ADDRESS_NUMBERS_ZOOM && point.label) {
      labels.place(point.label, { x, y: y - 9, colour: palette().number, font: "10px" });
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
    context.lineWidth = 3;
    context.strokeStyle = palette().halo;
    context.strokeText(text, 0, 0);
    context.fillStyle = colour;
    context.fillText(text, 0, 0);
    context.restore();
    return true;
  }
}
