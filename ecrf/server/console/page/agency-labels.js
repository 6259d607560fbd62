// One label for each agency in view, as deep inside its area as there is room for it.
//
// The labels are elements above the tiles, so a tile's edge cannot cut them. They are placed again
// whenever the map stops moving.
import { CELL_SIZE, listCellsInView } from "./area-grid.js";
import { element } from "./dom.js";
import { withHue } from "./map-colours.js";
import { TILE_SIZE } from "./tile-drawing.js";

// Where there are more agencies than this, the labels are smaller.
const MANY_AGENCIES = 30;
// Among many agencies, one is named only if its area is this many times its label's.
const MIN_AREA_RATIO = 1.3;
// A label that was pushed nearer to the border than this could be taken for the neighbour's.
const MIN_DEPTH_SHARE = 0.4;
const LABEL_GAP = 1;

export const AgencyLabels = L.Layer.extend({
  /** `listObstacles` returns the boxes that no label may cover, in the map's own pixels. */
  initialize(dataLayer, listObstacles) {
    this.dataLayer = dataLayer;
    this.listObstacles = listObstacles;
    this.container = element("div.agency-labels.leaflet-zoom-hide");
    dataLayer.on("tileload load", this.update, this);
  },

  onAdd(map) {
    // This is above the tiles, and below the marks.
    (map.getPane("labels") ?? map.createPane("labels")).append(this.container);
    this.update();
  },

  onRemove() {
    this.container.remove();
  },

  getEvents() {
    return { moveend: this.update };
  },

  /** Place the labels before the next frame, once for any number of calls. */
  update() {
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this._map && this.placeAll(this._map));
  },

  placeAll(map) {
    const view = map.getPixelBounds();
    const tiles = this.dataLayer.drawnTiles(map.getZoom());
    const cells = listCellsInView(view, tiles);
    // The agency with the least room chooses first.
    const agencies = [...Map.groupBy(cells, (cell) => cell.area.agency).values()];
    agencies.sort((a, b) => a.length - b.length);
    const spots = agencies.map(listBestCells);

    const isCrowded = agencies.length > MANY_AGENCIES;
    this.container.classList.toggle("crowded", isCrowded);
    const labels = spots.map(([{ area }]) =>
      withHue(element("span.agency-label", area.label), area.hue),
    );
    this.container.replaceChildren(...labels);
    // All are measured before any is moved, so that the browser lays them out only once.
    const sizes = labels.map((label) => L.point(label.offsetWidth, label.offsetHeight));

    const taken = this.listObstacles().map((box) => moved(box, view.min));
    const textBoxes = tiles.flatMap(({ coords, textBoxes: boxes }) =>
      boxes.map((box) => moved(box, coords.multiplyBy(TILE_SIZE))),
    );
    agencies.forEach((ownCells, index) => {
      const [label, size] = [labels[index], sizes[index]];
      const areaRatio = (ownCells.length * CELL_SIZE ** 2) / (size.x * size.y);
      const isTooSmall = isCrowded && areaRatio < MIN_AREA_RATIO;
      const findClearOf = (boxes) => findRoom(spots[index], size, view, boxes);
      // A label covers the name of a street only if it must.
      const box = !isTooSmall && (findClearOf([...taken, ...textBoxes]) ?? findClearOf(taken));
      if (box) {
        taken.push(box);
        const corner = box.min.add([LABEL_GAP, LABEL_GAP]);
        L.DomUtil.setPosition(label, corner.subtract(map.getPixelOrigin()));
      } else {
        label.remove();
      }
    });
  },
});

function moved({ min, max }, offset) {
  return L.bounds(min.add(offset), max.add(offset));
}

/** Return the cells that are well inside an agency's area, the deepest and most central first. */
function listBestCells(cells) {
  const maxDepth = cells.reduce((max, { depth }) => Math.max(max, depth), 0);
  const inner = cells.filter(({ depth }) => depth >= MIN_DEPTH_SHARE * maxDepth);
  const sum = inner.reduce((total, { centre }) => total.add(centre), L.point(0, 0));
  const offCentre = ({ centre }) => centre.distanceTo(sum.divideBy(inner.length));
  return inner.sort((a, b) => b.depth - a.depth || offCentre(a) - offCentre(b));
}

/** Return the first box around one of the cells that is wholly in view and free, if any is. */
function findRoom(cells, size, view, taken) {
  const reach = size.divideBy(2).ceil().add([LABEL_GAP, LABEL_GAP]);
  for (const { centre } of cells) {
    const box = L.bounds(centre.subtract(reach), centre.add(reach));
    if (view.contains(box) && !taken.some((other) => other.overlaps(box))) return box;
  }
  return null;
}
