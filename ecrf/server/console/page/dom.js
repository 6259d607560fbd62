// Building the page's elements.
//
// Children that are strings become text nodes, so nothing from the data or from a query is ever
// read as HTML. Children may be nested in arrays. Those that are false, null, 0 or empty are left
// out, so `condition && element(...)` is an optional child.

function flattenChildren(children) {
  return children.flat(Infinity).filter(Boolean);
}

/** Create an element from its tag and classes, written as in CSS: "span.good". */
export function element(tagAndClasses, ...children) {
  const [tag, ...classes] = tagAndClasses.split(".");
  const created = document.createElement(tag);
  created.classList.add(...classes);
  created.append(...flattenChildren(children));
  return created;
}

/** Create an element of an SVG drawing. */
export function svg(tag, attributes, ...children) {
  const created = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) created.setAttribute(name, value);
  created.append(...children);
  return created;
}

/** Create a button that does not submit its form. `classes` is like ".row.service", or empty. */
export function button(classes, onClick, ...children) {
  const created = element(`button${classes}`, ...children);
  created.type = "button";
  created.onclick = onClick;
  return created;
}

/** Create a link. `classes` is as for `button`. */
export function link(classes, href, ...children) {
  return Object.assign(element(`a${classes}`, ...children), { href });
}

export function table(headings, rows) {
  const tableRow = (tag, cells) => element("tr", cells.map((cell) => element(tag, cell)));
  return element("table", tableRow("th", headings), rows.map((cells) => tableRow("td", cells)));
}

/** Create a list of lines. `tag` is "ul" or "ol". */
export function list(tag, lines) {
  return element(tag, lines.map((line) => element("li", line)));
}

export function byId(id) {
  return document.getElementById(id);
}

/** Replace the content of an element. With no children, empty it. */
export function fill(parent, ...children) {
  parent.replaceChildren(...flattenChildren(children));
}

/** Replace the content of the element with this id. With no children, empty it. */
export function setContent(id, ...children) {
  fill(byId(id), children);
}
