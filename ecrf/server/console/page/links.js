// Links to the views. The part of the address after "#" names a view and what it shows, as in
// "#route?q=100+Main+St", so every view can be bookmarked, sent, and reached with Back.
import { urlOf } from "./server.js";

export function linkTo(view, parameters = {}) {
  return urlOf(`#${view}`, parameters);
}

/** Return the name of the view in the address, which may be empty, and its parameters. */
export function currentLink() {
  const [view, ...query] = location.hash.slice(1).split("?");
  return { view, parameters: Object.fromEntries(new URLSearchParams(query.join("?"))) };
}

/** Go to a view, as a click on its link would. */
export function goTo(view, parameters = {}) {
  location.hash = linkTo(view, parameters);
}

/** Make the address say what the view now shows, without showing it again or adding to history. */
export function replaceLink(view, parameters = {}) {
  history.replaceState(null, "", linkTo(view, parameters));
}
