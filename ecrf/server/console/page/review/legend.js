// The legend of a review's map. It names only what is drawn, and says when marks are counted.
import { element, fill, svg } from "../dom.js";
import { sentence } from "../widgets.js";

// The look and the caption of each role that a feature can have.
const ROLES = {
  old_border: ["old_border", "Old border"],
  new_border: ["new_border", "New border"],
  moved: ["ground_moved", "Ground that changes hands"],
  unrouted: ["ground_unrouted", "Ground that loses its route"],
  sliver: ["ground_sliver", "Slivers with no address"],
};
const NARROW_SCREEN = matchMedia("(max-width: 800px)");

/** Create the hatching with which view.css fills ground, on the map and in the legend. */
function createPatterns() {
  const pattern = (id, d) =>
    svg(
      "pattern",
      { id, width: 8, height: 8, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" },
      svg("rect", { width: 8, height: 8 }),
      svg("path", { d }),
    );
  const patterns = [pattern("review-hatch", "M4 0V8"), pattern("review-mesh", "M4 0V8M0 4H8")];
  return svg("svg", { class: "review-patterns", "aria-hidden": true }, ...patterns);
}

function createSample(look) {
  if (look === "cross") return element("span.review-sample", element("span.review-cross"));
  const attributes = { class: `review-${look}` };
  const shape =
    look === "dot"
      ? svg("circle", { ...attributes, cx: 15, cy: 8, r: 4 })
      : svg("path", { ...attributes, d: look.endsWith("border") ? "M1 8H29" : "M1 1H29V15H1Z" });
  return svg("svg", { class: "review-sample", "aria-hidden": true }, shape);
}

export const Legend = L.Control.extend({
  options: { position: "bottomright" },

  onAdd() {
    this.content = { roles: [], marks: [] };
    this.title = element("summary");
    this.entries = element("div");
    this.notes = element("div");
    // On a phone the legend would cover the map, so it starts closed. Its notes always show.
    const details = element("details", this.title, this.entries);
    details.open = !NARROW_SCREEN.matches;
    this.box = element("div.review-legend", details, this.notes);
    this.box.hidden = true;
    const container = element("div", createPatterns(), this.box);
    L.DomEvent.disableClickPropagation(container);
    return container;
  },

  isOpen() {
    return !this.box.hidden && this.box.querySelector("details").open;
  },

  /** Change some of what the legend says. */
  show(changes) {
    const content = Object.assign(this.content, changes);
    const { service, roles, marks, isCounted, isSimplified, problem } = content;
    const entries = [
      ...Object.keys(ROLES).filter((role) => roles.includes(role)).map((role) => ROLES[role]),
      ...marks.map(({ look, title }) => [look, title]),
    ];
    fill(this.title, service ? `Legend: ${service}` : "Legend");
    fill(this.entries, entries.map(([look, text]) => element("p", createSample(look), text)));
    fill(
      this.notes,
      isCounted && element("small", "Too many to draw, so they are counted. Zoom in for each."),
      isSimplified && element("small", "Outlines are simplified here, but not in downloads."),
      problem && element("small.bad", sentence(problem)),
    );
    this.box.hidden = !entries.length && !problem;
  },
});
