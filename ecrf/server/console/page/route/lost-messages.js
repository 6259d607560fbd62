// The LoST request and response behind an answer, and a command that sends the request again.
import { button, element } from "../dom.js";
import { session } from "../server.js";

export function renderLostMessages({ request, response }) {
  return [
    renderCollapsed("LoST request", renderXml(request)),
    renderCollapsed("LoST response", renderXml(response)),
    renderCollapsed("curl command", renderCommand(request)),
  ];
}

function renderCommand(request) {
  // The admin listener does not answer LoST, and does not know how clients reach the one that does.
  const url = session.is_workbench ? '"$LOST_URL"' : quoteForShell(new URL("lost", location).href);
  const command = element(
    "pre",
    `curl ${url} -H 'Content-Type: application/lost+xml' -d ${quoteForShell(request)}`,
  );
  return [
    session.is_workbench &&
      element("p.quiet", "Set LOST_URL to the address that calls use, which ends in /lost."),
    command,
    button("", () => copyText(command), "Copy"),
  ];
}

function renderCollapsed(title, content) {
  return element("details", element("summary", title), content);
}

function renderXml(xml) {
  return element("pre", xml.replaceAll("><", ">\n<"));
}

function quoteForShell(text) {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

/** This does without navigator.clipboard, which a page served over plain HTTP lacks. */
function copyText(node) {
  getSelection().selectAllChildren(node);
  document.execCommand("copy");
}
