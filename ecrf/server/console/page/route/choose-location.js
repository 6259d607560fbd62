// Choosing a position or a circle on the map, with the mouse or the keyboard.
import { map, markCircle } from "../map.js";

/**
 * Call `onChoice` with the position of a click, or with the map's centre when Enter is pressed.
 * After a drag with Shift held, it also gets a radius in metres. Returns a function that stops it.
 */
export function chooseLocations(onChoice) {
  let draggedCircle = null;
  const handlers = {
    click({ latlng, originalEvent }) {
      if (!originalEvent.shiftKey) onChoice(latlng.wrap());
    },
    keypress({ originalEvent }) {
      if (originalEvent.key === "Enter" && originalEvent.target === map.getContainer()) {
        onChoice(map.getCenter().wrap());
      }
    },
    mousedown({ latlng, originalEvent }) {
      if (originalEvent.shiftKey) draggedCircle = markCircle(latlng, 0);
    },
    mousemove({ latlng }) {
      draggedCircle?.setRadius(draggedCircle.getLatLng().distanceTo(latlng));
    },
  };

  function endDrag() {
    if (!draggedCircle) return;
    onChoice(draggedCircle.getLatLng().wrap(), Math.round(draggedCircle.getRadius()));
    draggedCircle = null;
  }

  map.on(handlers);
  // The window listens, because a drag may end outside the map.
  window.addEventListener("mouseup", endDrag);
  map.getContainer().classList.add("choosing");
  return () => {
    map.off(handlers);
    window.removeEventListener("mouseup", endDrag);
    map.getContainer().classList.remove("choosing");
  };
}
