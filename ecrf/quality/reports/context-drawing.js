// Draws the context of a finding on a Leaflet map. The package `finding_context` makes the
// collection, and explains its roles and properties. The colours are in context-drawing.css.
// The HTML report has this file inline, so it imports nothing.

// Later roles are drawn over earlier ones, and get the first choice of places for their labels.
const ROLES = ["boundary", "area", "neighbour", "related", "range", "link", "spot", "subject"];
const RADIUS_OF_ROLE = { subject: 8, related: 6, spot: 5, neighbour: 4 };
// These hues are far from those of the finding's own feature and its range.
const BOUNDARY_HUES = [150, 285, 50, 185, 325, 95];
const TRAFFIC = { FT: "one way, with the arrow", TF: "one way, against the arrow", B: "two-way" };
const SHAPE_PANE = { name: "contextShapes", zIndex: 450 };
const LABEL_PANE = { name: "contextLabels", zIndex: 460 };
const MAX_FIT_ZOOM = 19;
// On a narrower or lower map, the legend is closed until it is asked for.
const MIN_SIZE_FOR_LEGEND = { x: 560, y: 420 };
const LEGEND_CORNERS = ["bottomright", "topright", "bottomleft"];
// The rest are in pixels.
const LEGEND_MARGIN = [30, 30];
// An open legend leaves this much of the map's height to the other controls.
const HEIGHT_BESIDE_LEGEND = 200;
const LABEL_GAP = 2;
const MIN_LENGTH_FOR_ARROW = 28;
const MIN_LENGTH_FOR_NEIGHBOURS_NUMBERS = 130;
const SLIVER_GAP = 10;
const SIDE_OFFSET = 7;

/** Draw a context and fit the view to it. Returns a layer, whose `remove()` takes it all away. */
export function drawContext(map, collection) {
  const features = collection.features.toSorted((a, b) => rank(a) - rank(b));
  if (!features.length) return L.layerGroup().addTo(map);
  // A map that has no view yet adds no layers.
  fitView(map, collection);

  const names = features.filter(isA("boundary")).map(({ properties }) => properties.label);
  const hueOf = feature => {
    const position = [...new Set(names)].indexOf(feature.properties.label);
    return BOUNDARY_HUES[Math.max(0, position) % BOUNDARY_HUES.length];
  };
  const renderer = L.svg({ pane: paneOf(map, SHAPE_PANE).name, padding: 1 });
  const drawing = { map, features, hueOf, renderer };
  // Polygons go first, so that none hides a line or a point from the pointer.
  const byDepth = features.toSorted((a, b) => isPolygon(b) - isPolygon(a));
  const sides = L.layerGroup();
  const layer = L.layerGroup([renderer, sides, ...byDepth.flatMap(f => makeShapes(drawing, f))]);

  const labels = element("div", "context-labels leaflet-zoom-hide");
  const legend = makeLegend(drawing, collection.note);
  const redraw = () => {
    drawSides(drawing, sides);
    placeLabels(drawing, labels);
  };
  const fit = () => {
    if (!map.getSize().y) return; // The map is hidden.
    fitView(map, collection);
    sizeLegend(map, legend);
    moveLegendAside(drawing, legend);
    redraw();
  };
  layer.on("add", () => {
    paneOf(map, LABEL_PANE).node.append(labels);
    legend.addTo(map).getContainer().addEventListener("toggle", redraw, true);
    map.on("moveend", redraw).on("resize", fit);
    fit();
  });
  layer.on("remove", () => {
    map.off("moveend", redraw).off("resize", fit);
    labels.remove();
    legend.remove();
  });
  return layer.addTo(map);
}

const rank = feature => ROLES.indexOf(feature.properties.role);
const isA = role => feature => feature.properties.role === role;
const isPolygon = feature => kindOf(feature) === "polygon";
const toLatLng = ([longitude, latitude]) => L.latLng(latitude, longitude);

function kindOf({ geometry }) {
  if (geometry.type.endsWith("Point")) return "point";
  return geometry.type.endsWith("LineString") ? "line" : "polygon";
}

// Return the coordinates of each point, line or polygon of a feature.
function partsOf({ geometry }) {
  const parts = (geometry.geometries ?? [geometry]).filter(
    part => !geometry.geometries || part.type.endsWith("Polygon"));
  return parts.flatMap(
    ({ type, coordinates }) => (type.startsWith("Multi") ? coordinates : [coordinates]));
}

// Text from the data goes in only through textContent, so it can never be read as HTML.
function element(tag, className, text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

function paneOf(map, { name, zIndex }) {
  const node = map.getPane(name) ?? map.createPane(name);
  node.classList.add("context-pane");
  node.style.zIndex = zIndex;
  return { name, node };
}

function fitView(map, collection) {
  const box = collection.bbox;
  const bounds = box
    ? L.latLngBounds(toLatLng(box), toLatLng(box.slice(2)))
    : L.geoJSON(collection).getBounds();
  const margin = Math.min(70, map.getSize().x / 9, map.getSize().y / 9);
  map.fitBounds(bounds, { maxZoom: MAX_FIT_ZOOM, padding: [margin, margin], animate: false });
}

// Shapes

function pathOptions({ renderer }, feature, kind) {
  const className = `context-shape context-${kind} context-${feature.properties.role}`;
  return { renderer, className };
}

function makeShapes(drawing, feature) {
  const { role, clipped_to: box } = feature.properties;
  const kind = kindOf(feature), parts = partsOf(feature);
  const options = pathOptions(drawing, feature, kind);
  let shapes;
  if (kind === "point") {
    const radius = RADIUS_OF_ROLE[role];
    shapes = parts.map(position => L.circleMarker(toLatLng(position), { ...options, radius }));
  } else if (kind === "line") {
    shapes = [L.polyline(parts.map(line => line.map(toLatLng)), options)];
  } else {
    const borders = parts.flat().flatMap(ring => withoutCutEdges(ring, box));
    shapes = [
      L.polygon(parts.map(rings => rings.map(ring => ring.map(toLatLng))), options),
      L.polyline(borders.map(line => line.map(toLatLng)), pathOptions(drawing, feature, "border")),
    ];
  }
  for (const shape of shapes) {
    shape.on("add", () => shape.getElement().style.setProperty("--hue", drawing.hueOf(feature)));
    shape.bindTooltip(() => element("span", "", describe(feature)), { sticky: true });
  }
  return shapes;
}

// Split a ring where it runs along the box to which it was cut, since that is no border.
function withoutCutEdges(ring, box = []) {
  const lines = [[ring[0]]];
  for (let end = 1; end < ring.length; end++) {
    const edge = [ring[end - 1], ring[end]];
    const isCut = box.some((limit, side) => edge.every(position => position[side % 2] === limit));
    if (isCut) lines.push([]);
    lines.at(-1).push(ring[end]);
  }
  return lines.filter(line => line.length > 1);
}

function describeRanges(properties) {
  return ["left", "right"].filter(side => properties[side])
    .map(side => `${side} ${properties[side].join(" to ")}`);
}

function describe({ properties }) {
  const { address, label, caption, place, id } = properties;
  const parts = [address ?? label ?? caption, !address && place, ...describeRanges(properties)];
  return [...parts, id && `id ${id}`].filter(Boolean).join(" · ");
}

// Shade each side that the finding is about. The shade has a width in pixels, so it is drawn anew.
function drawSides(drawing, group) {
  const { map, features } = drawing;
  group.clearLayers();
  for (const feature of features) {
    for (const side of feature.properties.sides ?? []) {
      const lines = partsOf(feature).map(line => {
        const points = L.LineUtil.simplify(line.map(each => toPixel(map, each)), 2);
        return points.map((point, position) => {
          const from = points[position - 1] ?? point, to = points[position + 1] ?? point;
          const outward = normalOf(unit(to.subtract(from)), side);
          return map.containerPointToLatLng(point.add(outward.multiplyBy(SIDE_OFFSET)));
        });
      });
      const options = { ...pathOptions(drawing, feature, "side"), interactive: false };
      group.addLayer(L.polyline(lines, options));
    }
  }
}

// Geometry on the screen, where y runs downwards

function toPixel(map, position) {
  const origin = map.getPixelBounds().min;
  return map.project(toLatLng(position)).subtract(origin);
}

const lengthOf = vector => Math.hypot(vector.x, vector.y);
const unit = vector => vector.divideBy(lengthOf(vector) || 1);
const normalOf = ({ x, y }, side) => (side === "left" ? L.point(y, -x) : L.point(-y, x));

// Return the part of a line that is within some bounds, and whether that has each of its ends.
function visiblePath(map, feature, bounds) {
  const lines = partsOf(feature).map(line => line.map(position => toPixel(map, position)));
  const edges = lines
    .flatMap(line => line.slice(1).map((end, n) => L.LineUtil.clipSegment(line[n], end, bounds)))
    .filter(edge => edge && !edge[0].equals(edge[1]));
  const length = edges.reduce((sum, [start, end]) => sum + start.distanceTo(end), 0);
  const at = distance => {
    for (const [n, [start, end]] of edges.entries()) {
      const step = start.distanceTo(end), direction = unit(end.subtract(start));
      if (distance <= step || n === edges.length - 1) {
        return { point: start.add(direction.multiplyBy(distance)), direction };
      }
      distance -= step;
    }
  };
  const hasStart = bounds.contains(lines[0][0]), hasEnd = bounds.contains(lines.at(-1).at(-1));
  return { length, at, hasStart, hasEnd };
}

function isInRings(point, rings) {
  let isInside = false;
  for (const ring of rings) {
    for (let n = 1; n < ring.length; n++) {
      const a = ring[n - 1], b = ring[n];
      if (a.y > point.y === b.y > point.y) continue;
      if (point.x < a.x + ((point.y - a.y) / (b.y - a.y)) * (b.x - a.x)) isInside = !isInside;
    }
  }
  return isInside;
}

// Labels
//
// A label has its text, a priority, and the places where it could go, the best first. A place is
// a point, and a direction and a distance to stand off from it. Labels take their places in order
// of priority, and one that finds no free place is left out.

const AROUND = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]]
  .map(([x, y]) => unit(L.point(x, y)));

function placeLabels(drawing, container) {
  const { map, features } = drawing;
  const screen = L.bounds([0, 0], map.getSize());
  const inner = L.bounds([24, 24], map.getSize().subtract([24, 24]));
  const taken = [...map.getContainer().querySelectorAll(".leaflet-control")].map(
    control => boxOf(map, control));
  const layout = { ...drawing, inner, labels: [], arrows: [], onLines: [], taken, neighbours: [] };
  const planners = { point: planPoint, line: planLine, polygon: planPolygon };
  for (const feature of features.toReversed()) planners[kindOf(feature)](layout, feature);

  // All the labels are measured at once, so that the browser lays out the page only once.
  const labels = layout.labels.sort((a, b) => b.priority - a.priority);
  container.replaceChildren(...layout.arrows, ...labels.map(label => label.node));
  L.DomUtil.setPosition(container, map.containerPointToLayerPoint([0, 0]));
  const sizes = labels.map(({ node }) => L.point(node.offsetWidth, node.offsetHeight));
  const isClearOf = others => box => !others.some(other => other.overlaps(box));
  for (const [n, { node, places, isNeighbour }] of labels.entries()) {
    const boxes = places.map(place => boxAt(place, sizes[n]))
      .map(box => (isNeighbour ? box : slideInto(screen, box)))
      .filter(box => screen.contains(box))
      .filter(isClearOf(layout.taken));
    // A label that matters may cover a neighbour's dot or arrow, if it must.
    const free = boxes.find(isClearOf(layout.neighbours)) ?? (!isNeighbour && boxes[0]);
    if (free) {
      layout.taken.push(L.bounds(free.min.subtract([LABEL_GAP, 0]), free.max.add([LABEL_GAP, 0])));
      L.DomUtil.setPosition(node, free.min.round());
    } else {
      node.remove();
    }
  }
}

function boxOf(map, node) {
  const { left, top } = map.getContainer().getBoundingClientRect();
  const box = node.getBoundingClientRect();
  return L.bounds([box.left - left, box.top - top], [box.right - left, box.bottom - top]);
}

function boxAt({ point, away = L.point(0, 0), distance = 0 }, size) {
  const half = size.divideBy(2);
  const reach = distance + Math.abs(away.x) * half.x + Math.abs(away.y) * half.y;
  const centre = point.add(away.multiplyBy(reach));
  return L.bounds(centre.subtract(half), centre.add(half));
}

// Move a box sideways, if that brings it onto the screen.
function slideInto(screen, { min, max }) {
  const shift = L.point(Math.max(0, -min.x) - Math.max(0, max.x + 1 - screen.max.x), 0);
  return L.bounds(min.add(shift), max.add(shift));
}

function keepClear(layout, role, point, radius) {
  const box = L.bounds(point.subtract([radius, radius]), point.add([radius, radius]));
  (role === "neighbour" ? layout.neighbours : layout.taken).push(box);
}

function addLabel(layout, feature, text, places, { isStrong = false, isMinor = false } = {}) {
  if (!text) return;
  const { role } = feature.properties;
  const node = element("span", `context-label context-${role}`, text);
  node.classList.toggle("context-strong", isStrong);
  node.style.setProperty("--hue", layout.hueOf(feature));
  // An agency's name and a distance matter less than any range's numbers but a neighbour's.
  const order = { boundary: 2.6, spot: 2.7, link: 2.8, area: ROLES.length }[role] ?? rank(feature);
  const priority = order - (isMinor ? 0.1 : 0);
  layout.labels.push({ node, places, priority, isNeighbour: role === "neighbour" });
}

function planPoint(layout, feature) {
  const { role, label } = feature.properties;
  const point = toPixel(layout.map, partsOf(feature)[0]), radius = RADIUS_OF_ROLE[role];
  if (!L.bounds([0, 0], layout.map.getSize()).contains(point)) return;
  keepClear(layout, role, point, radius - 1);
  const distances = role === "neighbour" ? [2] : [4, 14, 26];
  const places = distances.flatMap(
    gap => AROUND.map(away => ({ point, away, distance: radius + gap })));
  const isAlone = role === "subject" && layout.features.filter(isA("subject")).length === 1;
  const text = isAlone ? shortAddress(feature, layout.features) : label;
  addLabel(layout, feature, text, places, { isStrong: role === "subject" });
}

// The town is named only if a range is in another one.
function shortAddress({ properties: { label = "", street, place } }, features) {
  const [number, ...units] = label.split(" #");
  const address = [[number, street].filter(Boolean).join(" "), ...units].join(" #");
  const isPlaceAtIssue = features.filter(isA("range")).some(({ properties }) => properties.place);
  return isPlaceAtIssue && place ? `${address}, ${place}` : address;
}

function planLine(layout, feature) {
  const { role, label, place, left, right, one_way: oneWay } = feature.properties;
  const path = visiblePath(layout.map, feature, layout.inner);
  const isNeighbour = role === "neighbour";
  if (!path.length) return;
  // Labels keep off the lines that matter.
  for (let distance = 0; !isNeighbour && distance < path.length; distance += 8) {
    keepClear(layout, role, path.at(distance).point, 1);
    if (role !== "link") layout.onLines.push(path.at(distance).point);
  }
  // The numbers and arrow of a neighbour that runs along one of them would be taken for its own.
  const isOnALine = share => layout.onLines.some(
    point => point.distanceTo(path.at(path.length * share).point) < 6);
  if (isNeighbour && isOnALine(0.4) && isOnALine(0.6)) return;
  const beside = (distance, side, gap) => {
    const { point, direction } = path.at(distance);
    return { point, away: normalOf(direction, side), distance: gap };
  };
  const gap = isNeighbour ? 6 : 13;
  const alongside = [0.5, 0.35, 0.65, 0.2, 0.8].flatMap(
    share => ["left", "right"].map(side => beside(path.length * share, side, gap)));
  if (role === "link") {
    if (path.length > 2 * MIN_LENGTH_FOR_ARROW) addLabel(layout, feature, label, alongside);
    return;
  }

  if (path.length > MIN_LENGTH_FOR_ARROW && (left || right || !isNeighbour)) {
    for (const share of path.length > 360 && !isNeighbour ? [0.3, 0.7] : [0.5]) {
      addArrow(layout, role, path.at(path.length * share));
    }
  }
  if (!isNeighbour || path.length > MIN_LENGTH_FOR_NEIGHBOURS_NUMBERS) {
    planNumbers(layout, feature, path, beside);
  }
  const name = [label, place, TRAFFIC[oneWay]].filter(Boolean).join(", ");
  const isNamed = layout.labels.some(each => each.node.textContent === name);
  if (!isNeighbour || (!isNamed && path.length > MIN_LENGTH_FOR_NEIGHBOURS_NUMBERS)) {
    addLabel(layout, feature, name, alongside, { isMinor: true });
  }
}

// Write each side's numbers at its ends. For an end that is off the map, say "from" or "to".
function planNumbers(layout, feature, path, beside) {
  const { role, sides = [] } = feature.properties;
  const insets = (role === "neighbour" ? [28, 40] : [18, 32, 48, 66])
    .map(inset => Math.min(inset, path.length * 0.4));
  const gaps = role === "neighbour" ? [3] : [6, 22];
  for (const side of ["left", "right"]) {
    if (!feature.properties[side]) continue;
    const [from, to] = feature.properties[side];
    const ends = [
      { number: from, word: path.hasStart ? "" : "from ", distances: insets },
      { number: to, word: path.hasEnd ? "" : "to ", distances: insets.map(d => path.length - d) },
    ];
    for (const { number, word, distances } of ends) {
      if (word && role === "neighbour") continue;
      const places = gaps.flatMap(gap => distances.map(distance => beside(distance, side, gap)));
      addLabel(layout, feature, `${word}${number}`, places, { isStrong: sides.includes(side) });
    }
  }
}

function addArrow(layout, role, { point, direction }) {
  const arrow = element("span", `context-arrow context-${role}`);
  const angle = Math.atan2(direction.y, direction.x);
  arrow.style.transform = `translate(${point.x}px, ${point.y}px) rotate(${angle}rad)`;
  layout.arrows.push(arrow);
  keepClear(layout, role, point, role === "neighbour" ? 4 : 7);
}

// Name a polygon at the point of a grid that is deepest inside its visible part.
function planPolygon(layout, feature) {
  const { role, label, caption } = feature.properties;
  const rings = partsOf(feature).flat().map(ring => ring.map(each => toPixel(layout.map, each)));
  if (!label && role !== "area") return;
  const steps = 14, size = layout.map.getSize(), inside = [], outside = [];
  for (let column = 0; column <= steps; column++) {
    for (let row = 0; row <= steps; row++) {
      const point = L.point((size.x * column) / steps, (size.y * row) / steps);
      const isWithin = layout.inner.contains(point) && isInRings(point, rings);
      (isWithin ? inside : outside).push(point);
    }
  }
  const places = inside
    .map(point => ({ point, depth: Math.min(...outside.map(other => other.distanceTo(point))) }));
  if (role === "area") {
    // A sliver has no room inside it, and can be too small to see, so the label points it out.
    const beside = AROUND.map(away => ({ point: rings[0][0], away, distance: SLIVER_GAP }));
    places.sort((a, b) => b.depth - a.depth);
    addLabel(layout, feature, caption, [...places, ...beside], { isStrong: true });
    return;
  }
  // An agency gets one label, however many polygons it has.
  const earlier = layout.labels.find(each => each.node.textContent === label);
  if (earlier) earlier.places.push(...places);
  else addLabel(layout, feature, label, places);
  (earlier?.places ?? places).sort((a, b) => b.depth - a.depth);
}

// The legend

function makeLegend({ features, hueOf }, note) {
  // The area of a gap or an overlap is drawn low, but is what the finding is about.
  const ordered = [...features.filter(isA("area")), ...features.toReversed()];
  const keyOf = feature => `context-${kindOf(feature)} context-${feature.properties.role}`;
  const groups = Map.groupBy(new Set(ordered), each => keyOf(each) + each.properties.caption);
  const list = element("ul", "");
  const addRow = (classes, text, hue = 0, detail = "") => {
    const key = element("span", `context-key ${classes}`), words = element("span", "", text);
    key.style.setProperty("--hue", hue);
    if (detail) words.append(element("small", "", detail));
    list.appendChild(element("li", "")).append(key, words);
  };
  for (const [first, ...others] of groups.values()) {
    const { role, caption } = first.properties;
    // The numbers are repeated here, since a short line has no room for them on the map.
    const isAlone = role !== "neighbour" && !others.length;
    const ranges = isAlone ? describeRanges(first.properties).join(", ") : "";
    addRow(keyOf(first), caption, hueOf(others.at(-1) ?? first), ranges);
  }
  if (features.some(({ properties }) => properties.left || properties.right)) {
    addRow("context-arrow context-neighbour", "Direction of the line, FROM to TO");
  }

  const box = element("div", "context-legend"), details = element("details", "");
  details.append(element("summary", "", "Legend"), list);
  box.append(details, ...(note ? [element("p", "", note)] : []));
  L.DomEvent.disableClickPropagation(box).disableScrollPropagation(box);
  return Object.assign(L.control({ position: LEGEND_CORNERS[0] }), { onAdd: () => box });
}

function sizeLegend(map, legend) {
  const { x, y } = map.getSize(), details = legend.getContainer().querySelector("details");
  details.open = x >= MIN_SIZE_FOR_LEGEND.x && y >= MIN_SIZE_FOR_LEGEND.y;
  details.querySelector("ul").style.maxHeight = `${Math.max(y - HEIGHT_BESIDE_LEGEND, y / 3)}px`;
}

// Put the legend in the corner where it hides the least of what the finding is about.
function moveLegendAside({ map, features }, legend) {
  const points = features
    .filter(({ properties }) => !["neighbour", "boundary"].includes(properties.role))
    .flatMap(feature => {
      const positions = partsOf(feature).flat({ point: 0, line: 1, polygon: 2 }[kindOf(feature)]);
      return positions.map(each => ({ at: toPixel(map, each), weight: 1 / positions.length }));
    });
  const hiddenAt = corner => {
    const { min, max } = boxOf(map, legend.setPosition(corner).getContainer());
    const box = L.bounds(min.subtract(LEGEND_MARGIN), max.add(LEGEND_MARGIN));
    return points.reduce((sum, { at, weight }) => sum + (box.contains(at) ? weight : 0), 0);
  };
  const hidden = LEGEND_CORNERS.map(hiddenAt);
  legend.setPosition(LEGEND_CORNERS[hidden.indexOf(Math.min(...hidden))]);
}
