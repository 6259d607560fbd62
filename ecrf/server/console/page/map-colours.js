// The colours that the map is drawn in. A canvas cannot use the theme's CSS variables.

export const darkTheme = matchMedia("(prefers-color-scheme: dark)");

const LIGHT = {
  road: "#7d8b9c",
  roadName: "#364454",
  point: "#364454",
  number: "#485668",
  halo: "#fff",
  // These are the lightness and chroma that go with an agency's hue.
  fill: "0.935 0.042",
  border: "0.6 0.14",
};
const DARK = {
  road: "#7f93aa",
  roadName: "#c7d3e1",
  point: "#e6edf5",
  number: "#b4c2d3",
  halo: "#0e151d",
  fill: "0.29 0.045",
  border: "0.72 0.13",
};

export function palette() {
  return darkTheme.matches ? DARK : LIGHT;
}

/** Return the colour of an agency's "fill" or "border". The server gives each agency its hue. */
export function agencyColour(hue, part) {
  return `oklch(${palette()[part]} ${hue})`;
}

/** Give an element the hue that the styles of `.swatch` and `.agency-label` use, and return it. */
export function withHue(node, hue) {
  node.style.setProperty("--hue", hue);
  return node;
}
