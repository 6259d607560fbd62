// A review on the map: the borders and ground of the chosen service, the marks of the chosen list,
// and the chosen row. The colours and dashes are in view.css, which the legend shares.
import { element } from "../dom.js";
import { map, showService } from "../map.js";
import { getJson } from "../server.js";
import { Legend } from "./legend.js";
import { describeRow } from "./list-panel.js";

const CLOSE_UP_ZOOM = 17;
const MARGIN = 20;
const RING = { radius: 11, className: "review-ring", pane: "review-chosen", interactive: false };
const LABEL = {
  permanent: true,
  direction: "top",
  offset: [0, -12],
  opacity: 1,
  className: "review-label",
};
const NO_SHAPES = { features: [] };
const COMPACT_NUMBER = new Intl.NumberFormat([], { notation: "compact" });

// Each pane lies over those before it.
const PANES = ["review-ground", "review-borders", "review-marks", "review-chosen"];
for (const [order, name] of PANES.entries()) map.createPane(name).style.zIndex = 410 + order;

export class ReviewMap {
  constructor(selection, onError) {
    this.selection = selection;
    this.onError = onError;
    this.shapes = L.featureGroup().addTo(map);
    this.marks = L.featureGroup().addTo(map);
    this.chosen = L.featureGroup().addTo(map);
    this.legend = new Legend().addTo(map);
    this.shapesByService = new Map();
    // What was last asked for. An answer to anything else has come too late.
    this.wanted = {};
    this.events = { moveend: this.drawMarks, servicechosen: this.chooseService };
    map.on(this.events, this);
  }

  remove() {
    this.wanted = {};
    map.off(this.events, this);
    for (const layer of [this.shapes, this.marks, this.chosen, this.legend]) layer.remove();
  }

  /** Follow the map's own chooser. A service that does not change only goes under the change. */
  chooseService({ service }) {
    if (this.selection.services.some(({ name }) => name === service)) {
      this.selection.choose({ service, move: null, list: null });
    }
  }

  /** Return the server's answer, or null if it fails or a later one of its `kind` is wanted. */
  async latest(kind, request) {
    this.wanted[kind] = request;
    try {
      const answer = await request;
      return this.wanted[kind] === request ? answer : null;
    } catch (error) {
      if (this.wanted[kind] === request) {
        this.legend.show({ problem: error.message });
        this.onError(error);
      }
      return null;
    }
  }

  update() {
    const { service, move, list, row } = this.selection;
    const scope = JSON.stringify([service, move, list]);
    if (scope !== this.scope) this.drawShapes();
    if (row !== this.row) this.drawChosenRow();
    this.scope = scope;
    this.row = row;
  }

  /** The lists to mark. Addresses that lose their route are always shown with those that move. */
  get markedLists() {
    const { list, lists } = this.selection;
    const routed = (noun) =>
      lists.filter(({ name }) => name === `${noun}_moved` || name === `${noun}_unrouted`);
    if (lists.find(({ name }) => name === list)?.isByService) {
      const showsRanges = list.startsWith("ranges") || !routed("addresses").length;
      return routed(showsRanges ? "ranges" : "addresses");
    }
    return lists.filter(({ name }) => name === list && !name.startsWith("aliases"));
  }

  fetchShapes(service) {
    if (!this.shapesByService.has(service)) {
      const request = getJson(`${this.selection.path}/shapes`, { service });
      request.catch(() => this.shapesByService.delete(service));
      this.shapesByService.set(service, request);
    }
    return this.shapesByService.get(service);
  }

  async drawShapes() {
    const { selection } = this;
    const { service, move, list, lists } = selection;
    if (service) showService(service);
    const collection = await this.latest("shapes", service ? this.fetchShapes(service) : NO_SHAPES);
    if (!collection) return;

    this.shapes.clearLayers();
    const bounds = L.latLngBounds([]);
    const isByService = lists.find(({ name }) => name === list)?.isByService ?? true;
    const features = collection.features.filter(
      ({ properties }) => move === null || (properties.move ?? move) === move,
    );
    for (const feature of features) {
      const { role } = feature.properties;
      if (role.endsWith("border")) {
        for (const look of ["halo", role]) this.addShape(feature, "review-borders", look);
      } else {
        const ground = this.addShape(feature, "review-ground", `ground_${role}`);
        if (isByService) bounds.extend(ground.getBounds());
      }
    }
    for (const name of [list, ...this.markedLists.map((each) => each.name)]) {
      for (const { box } of selection.sectionsOf(name)) {
        if (box) bounds.extend([box[1], box[0]]).extend([box[3], box[2]]);
      }
    }
    this.legend.show({
      service: selection.serviceLabel,
      roles: features.map(({ properties }) => properties.role),
      isSimplified: collection.is_simplified,
    });
    if (bounds.isValid() && selection.row === null) this.fit(bounds);
    this.drawMarks();
  }

  /** Show the whole of `bounds`, beside the legend or above it, whichever leaves more room. */
  fit(bounds) {
    const { offsetWidth, offsetHeight } = this.legend.getContainer();
    const margin = L.point(MARGIN, MARGIN);
    const [beside, above] = [margin.add([offsetWidth, 0]), margin.add([0, offsetHeight])];
    const zoomWith = (padding) => map.getBoundsZoom(bounds, false, padding.add(margin));
    const clearOfLegend = zoomWith(beside) >= zoomWith(above) ? beside : above;
    map.fitBounds(bounds, {
      paddingTopLeft: margin,
      paddingBottomRight: this.legend.isOpen() ? clearOfLegend : margin,
      maxZoom: CLOSE_UP_ZOOM,
      animate: false,
    });
  }

  addShape(feature, pane, look, group = this.shapes) {
    const style = { className: `review-${look}`, interactive: false, pane };
    return L.geoJSON(feature, { style, pane }).addTo(group);
  }

  async drawMarks() {
    const { selection, markedLists: lists } = this;
    const view = { bbox: map.getBounds().toBBoxString(), zoom: Math.round(map.getZoom()) };
    const requests = lists.map(({ name }) =>
      getJson(`${selection.path}/marks`, { ...selection.filterOf(name), ...view }),
    );
    const answers = await this.latest("marks", Promise.all(requests));
    if (!answers) return;
    this.marks.clearLayers();
    for (const [place, { marks, cells }] of answers.entries()) {
      const look = lookOf(lists[place].name);
      for (const [row, longitude, latitude] of marks) {
        const choose = () => {
          this.rowInView = row;
          selection.choose({ row });
        };
        createMark([latitude, longitude], look).on("click", choose).addTo(this.marks);
      }
      for (const [count, longitude, latitude] of cells) {
        createCell([latitude, longitude], count, look).addTo(this.marks);
      }
    }
    this.legend.show({
      marks: lists.map(({ name, title }) => ({ title, look: lookOf(name) })),
      isCounted: answers.some(({ cells }) => cells.length),
      problem: null,
    });
  }

  async drawChosenRow() {
    const { row, path } = this.selection;
    this.chosen.clearLayers();
    const feature = await this.latest("row", row === null ? null : getJson(`${path}/rows/${row}`));
    if (!feature || feature.properties.latitude === null) return;
    const position = L.latLng(feature.properties.latitude, feature.properties.longitude);
    if (feature.geometry) this.addShape(feature, "review-chosen", "chosen", this.chosen);
    L.circleMarker(position, RING)
      .bindTooltip(element("div", describeRow(feature.properties)), LABEL)
      .addTo(this.chosen);
    // A mark that was clicked is in view already.
    if (row !== this.rowInView) this.fit(this.chosen.getBounds());
    this.rowInView = null;
  }
}

/** A row whose calls have nowhere to go is a cross, and any other is a dot. */
function lookOf(list) {
  return /_(unrouted|removed)$/.test(list) ? "cross" : "dot";
}

function createMark(position, look) {
  const pane = "review-marks";
  if (look === "dot") {
    const options = { radius: 4, className: "review-dot", pane, bubblingMouseEvents: false };
    return L.circleMarker(position, options);
  }
  const icon = L.divIcon({ className: "review-cross", iconSize: [12, 12] });
  return L.marker(position, { icon, pane, keyboard: false });
}

function createCell(position, count, look) {
  const html = element("span", COMPACT_NUMBER.format(count));
  const icon = L.divIcon({ html, className: `review-cell review-cell-${look}`, iconSize: [0, 0] });
  const options = { icon, pane: "review-chosen", keyboard: false, title: count.toLocaleString() };
  return L.marker(position, options).on("click", () => map.setView(position, map.getZoom() + 2));
}
