// The map: our own tiles drawn on canvases, and the marks of what is being looked at.
import { readTile } from "./vector-tile.js";

const SIZE = 512, EXTENT = 4096, MARK = "#ffd166";

export const map = L.map("map", { attributionControl: false, boxZoom: false, maxZoom: 20, minZoom: 2 }).setView([39, -98], 4);
L.control.scale().addTo(map);
const marks = L.featureGroup().addTo(map);

const hueOf = (name = "") => 130 + [...name].reduce((sum, letter) => (sum * 131 + letter.codePointAt(0) * 47) % 211, 7);
const onCanvas = (feature) => feature.paths.map((path) => path.map((xy) => xy.map((n) => (n * SIZE) / EXTENT)));

function outline(feature) {
  const drawn = new Path2D();
  for (const path of onCanvas(feature)) path.forEach((xy, at) => (at ? drawn.lineTo(...xy) : drawn.moveTo(...xy)));
  return drawn;
}

// A label is left out where it would be cut by the tile's edge or would lie on another.
function labeller(pen) {
  const taken = [];
  return (words, x, y, colour, font, angle = 0) => {
    pen.font = `${font} system-ui, sans-serif`;
    const half = pen.measureText(words).width / 2;
    const dx = Math.abs(half * Math.cos(angle)) + 7, dy = Math.abs(half * Math.sin(angle)) + 7;
    const isClear = taken.every((box) => Math.abs(box.x - x) > box.dx + dx || Math.abs(box.y - y) > box.dy + dy);
    if (!isClear || x < dx || y < dy || x > SIZE - dx || y > SIZE - dy) return false;
    taken.push({ x, y, dx, dy });
    pen.save();
    pen.translate(x, y);
    pen.rotate(angle);
    Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineJoin: "round", lineWidth: 3, strokeStyle: "#0e151d", fillStyle: colour });
    pen.strokeText(words, 0, 0);
    pen.fillText(words, 0, 0);
    pen.restore();
    return true;
  };
}

function labelAreas(areas, label) {
  const probe = new OffscreenCanvas(1, 1).getContext("2d"), outlines = areas.map(outline);
  const topAt = (x, y) => outlines.findLastIndex((drawn) => probe.isPointInPath(drawn, x, y, "evenodd"));
  areas.forEach((area, at) => {
    const corners = onCanvas(area).flat(), ends = (axis) => corners.map((xy) => xy[axis]).sort((a, b) => a - b);
    const [xs, ys] = [ends(0), ends(1)], x = (xs[0] + xs.at(-1)) / 2;
    if (xs.at(-1) - xs[0] < 70) return;
    [0.5, 0.2, 0.8].map((share) => ys[0] + share * (ys.at(-1) - ys[0]))
      .some((y) => topAt(x, y) === at && label(area.name, x, y, `hsl(${hueOf(area.name)} 80% 80%)`, "600 13px"));
  });
}

function draw(pen, { roads = [], points = [], ...services }, { x, y, z: zoom }) {
  const areas = Object.values(services).flat(), label = labeller(pen), named = new Set();
  for (const area of areas) Object.assign(pen, { fillStyle: `hsl(${hueOf(area.name)} 26% 16%)` }).fill(outline(area), "evenodd");
  Object.assign(pen, { strokeStyle: "#7f93aa", lineWidth: Math.max(0.6, (zoom - 12) * 0.6) });
  for (const road of roads) pen.stroke(outline(road));
  for (const area of areas) Object.assign(pen, { strokeStyle: `hsl(${hueOf(area.name)} 70% 62%)`, lineWidth: 2 }).stroke(outline(area));
  if (areas.length > 1 || !((x + y) % 2)) labelAreas(areas, label);
  for (const road of roads) {
    const [path] = onCanvas(road), at = (path.length - 1) >> 1, [[x1, y1], [x2, y2]] = path.slice(at);
    const angle = Math.atan((y2 - y1) / (x2 - x1 || 1e-9));
    if (zoom >= 14 && road.name && !named.has(road.name) && label(road.name, (x1 + x2) / 2, (y1 + y2) / 2, "#c7d3e1", "11px", angle)) named.add(road.name);
  }
  for (const point of points) {
    const [[[x, y]]] = onCanvas(point);
    Object.assign(pen, { fillStyle: "#e6edf5" }).fillRect(x - 1.5, y - 1.5, 3, 3);
    if (zoom >= 17 && point.number) label(point.number, x, y - 9, "#9badc2", "10px");
  }
}

const tiles = L.gridLayer({ tileSize: SIZE, updateWhenZooming: false, noWrap: true });
tiles.createTile = ({ x, y, z }, done) => {
  const canvas = document.createElement("canvas"), pen = canvas.getContext("2d");
  canvas.width = canvas.height = SIZE * devicePixelRatio;
  canvas.loading = new AbortController();
  pen.scale(devicePixelRatio, devicePixelRatio);
  // Tiles are drawn at twice the usual size, so each comes from one zoom level further out.
  fetch(`tiles/${z - 1}/${x}/${y}.pbf?${tiles.query}`, { signal: canvas.loading.signal })
    .then(async (response) => response.ok && draw(pen, readTile(await response.arrayBuffer()), { x, y, z }))
    .then(() => done(null, canvas), (error) => done(error, canvas));
  return canvas;
};
tiles.on("tileunload", ({ tile }) => tile.loading.abort());

export function showLayers(service, version) {
  const query = String(new URLSearchParams({ service, version }));
  if (query === tiles.query) return;
  tiles.query = query;
  map.hasLayer(tiles) ? tiles.redraw() : tiles.addTo(map);
}

export const clearMarks = () => marks.clearLayers();

export function markPoint(position, colour = MARK) {
  return L.circleMarker(position, { radius: 7, color: "#0e151d", weight: 2, fillColor: colour, fillOpacity: 1, interactive: false }).addTo(marks);
}

export const markCircle = (centre, radius) => L.circle(centre, { radius, color: MARK, weight: 2, interactive: false }).addTo(marks);

export function markShape(wkt, colour = MARK) {
  const rings = (wkt.match(/[^()]*\d[^()]*/g) ?? []).map((ring) => ring.split(",").map((pair) => pair.trim().split(" ").map(Number).reverse()));
  if (wkt.includes("POINT")) return rings.flat().map((position) => markPoint(position, colour));
  return (wkt.includes("POLYGON") ? L.polygon : L.polyline)(rings, { color: colour, fillOpacity: 0.06, interactive: false }).addTo(marks);
}

// `onChoice` gets a position and, after a drag with Shift held, a radius in metres.
export function whenChosen(onChoice) {
  let circle = null;
  map.on("click", ({ latlng, originalEvent }) => originalEvent.shiftKey || onChoice(latlng.wrap()));
  map.on("keypress", ({ originalEvent: { key, target } }) => key === "Enter" && target === map.getContainer() && onChoice(map.getCenter().wrap()));
  map.on("mousedown", ({ latlng, originalEvent }) => {
    if (originalEvent.shiftKey) circle = markCircle(latlng, 0);
  });
  map.on("mousemove", ({ latlng }) => circle?.setRadius(circle.getLatLng().distanceTo(latlng)));
  window.addEventListener("mouseup", () => {
    if (circle) onChoice(circle.getLatLng().wrap(), Math.round(circle.getRadius()));
    circle = null;
  });
}
