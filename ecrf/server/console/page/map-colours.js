// The colours that the map is drawn in. A canvas cannot use the theme's CSS variables.

export const darkTheme = matchMedia("(prefers-color-scheme: dark)");

const LIGHT = {
  road: "#8794a4",
  roadName: "#364454",
  point: "#364454",
  number: "#566578",
  halo: "#fff",
  // These are the saturation and lightness that go with an agency's hue.
  fill: "50% 92%",
  border: "55% 46%",
  name: "70% 25%",
};
const DARK = {
  road: "#7f93aa",
  roadName: "#c7d3e1",
  point: "#e6edf5",
  number: "#9badc2",
  halo: "#0e151d",
  fill: "26% 16%",
  border: "70% 62%",
  name: "80% 80%",
};

export function palette() {
  return darkTheme.matches ? DARK : LIGHT;
}
