// The basemap that an operator may configure, and the checkbox that turns it off.
import { element } from "./dom.js";

const STORAGE_KEY = "ecrf-basemap";
// Few tile services go deeper. Beyond this, their tiles are enlarged.
const MAX_NATIVE_ZOOM = 19;

/** Return the layer and its controls. `onToggle` is called when the user turns it on or off. */
export function createBasemap({ url, attribution }, onToggle) {
  const layer = L.tileLayer(url, {
    maxNativeZoom: MAX_NATIVE_ZOOM,
    maxZoom: Infinity,
    noWrap: true,
    zIndex: 0,
    // Tile services check which site asks. They learn no more of the console's address than that.
    referrerPolicy: "origin",
  });
  const checkbox = Object.assign(element("input"), { type: "checkbox", id: "basemap" });
  checkbox.checked = readChoice() !== "off";
  checkbox.onchange = () => {
    saveChoice(checkbox.checked ? "on" : "off");
    onToggle();
  };

  // Leaflet's own attribution control would read the text as HTML.
  const credit = Object.assign(element("p"), { id: "attribution", hidden: true });
  let hasLoadedAny = false;
  layer.on("loading", () => (hasLoadedAny = false));
  layer.on("tileload", () => (hasLoadedAny = true));
  layer.on("load", () => {
    credit.textContent = hasLoadedAny ? attribution : "The basemap did not load here";
    credit.hidden = !credit.textContent;
  });
  layer.on("remove", () => (credit.hidden = true));
  return { layer, checkbox, credit, toggle: element("label", checkbox, "Basemap") };
}

// A browser that keeps no site data throws in these two. The choice then ends with the page.
function readChoice() {
  try {
    return localStorage.getItem(STORAGE_KEY);
  } catch {
    return null;
  }
}

function saveChoice(choice) {
  try {
    localStorage.setItem(STORAGE_KEY, choice);
  } catch {
    // See above.
  }
}
