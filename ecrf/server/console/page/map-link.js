// Keeps the map's service and position in a view's link, as in "service=fire&map=16/41.28/-99.84".
import { currentLink, replaceLink } from "./links.js";
import { map, shownService, showService } from "./map.js";

const POSITION = /^(\d{1,2})\/(-?\d{1,2}(?:\.\d+)?)\/(-?\d{1,3}(?:\.\d+)?)$/;

// The name of the view whose link follows the map, if any does.
let linkedView = null;

/** Return the parameters that describe what the map shows. */
export function mapParameters() {
  const { lat, lng } = map.getCenter().wrap();
  return { service: shownService(), map: `${map.getZoom()}/${lat.toFixed(6)}/${lng.toFixed(6)}` };
}

/** Show what a link's parameters ask for, and follow the map. Return whether it had a position. */
export function linkMap(view, parameters) {
  linkedView = null;
  if (parameters.service) showService(parameters.service);
  const position = parameters.map?.match(POSITION);
  if (position && parameters.map !== mapParameters().map) {
    const [zoom, latitude, longitude] = position.slice(1).map(Number);
    map.setView([latitude, longitude], zoom, { animate: false });
  }
  linkedView = view;
  return Boolean(position);
}

export function unlinkMap() {
  linkedView = null;
}

/** Write the map's service and position into the link, without adding to the history. */
export function updateMapLink() {
  const { view, parameters } = currentLink();
  // The map may stop moving just after a link to another view was followed.
  if (linkedView && (view || linkedView) === linkedView) {
    replaceLink(linkedView, { ...parameters, ...mapParameters() });
  }
}

map.on("moveend", updateMapLink);
