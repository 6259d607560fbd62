// Children that are strings become text nodes, so nothing from data or a query is read as HTML.
export function element(tagAndClasses, ...children) {
  const [tag, ...classes] = tagAndClasses.split(".");
  const made = document.createElement(tag);
  made.classList.add(...classes);
  made.append(...children.flat().filter(Boolean));
  return made;
}

export function button(classes, onClick, ...children) {
  return Object.assign(element(`button${classes}`, ...children), { type: "button", onclick: onClick });
}

export function table(headings, rows) {
  const row = (tag, cells) => element("tr", cells.map((cell) => element(tag, cell)));
  return element("table", row("th", headings), rows.map((cells) => row("td", cells)));
}

export const byId = (id) => document.getElementById(id);

export const fill = (id, ...children) => byId(id).replaceChildren(...children.flat(2).filter(Boolean));

export async function getJson(path, query = {}) {
  const response = await fetch(`${path}?${new URLSearchParams(query)}`);
  const content = await response.json();
  if (!response.ok) throw new Error(content.error);
  return content;
}
