// The operator's buttons: accept, reject and roll back. Each asks first, and names to the server
// what was on the page, so that it never acts on an upload that has arrived since.
import { button, element, fill } from "../dom.js";
import { send, urlOf } from "../server.js";
import { confirmAction, counted, formatTime, notice } from "../widgets.js";
import { uploadPanel } from "./upload.js";

const NOT_JUDGED = "The gate does not check this, and any held upload of the source is dropped.";

function decisionButton({ verb, title, warning, text, path, query, done }, onDone) {
  const ask = async () => {
    const content = [warning && notice("warning", warning), element("p", text)];
    let answer;
    const act = async () => {
      answer = await send("POST", urlOf(path, query));
    };
    if (!(await confirmAction({ title, content, verb, isDangerous: true }, act))) return;
    const warnings = (answer.warnings ?? []).map((line) => notice("bad", line));
    fill(uploadPanel(query.source), notice("good", done), warnings);
    onDone();
  };
  return button("", ask, verb);
}

/** `harm`, if given, is a sentence that says what the upload does to calls. */
export function acceptButton(source, heldId, onDone, harm) {
  const decision = {
    verb: "Accept",
    title: `Accept the upload of ${source}?`,
    warning: harm,
    text: "It goes live at once, and calls are routed by it. You can roll it back afterwards.",
    path: "accept",
    query: { source, version: heldId },
    done: "The upload is now live.",
  };
  return decisionButton(decision, onDone);
}

export function rejectButton(source, heldId, onDone) {
  const decision = {
    verb: "Reject",
    title: `Reject the upload of ${source}?`,
    text: "The upload is dropped, and the live data stays as it is.",
    path: "reject",
    query: { source, version: heldId },
    done: "The upload was rejected. The live data has not changed.",
  };
  return decisionButton(decision, onDone);
}

/** `source` is as the server describes it, with its stored versions. */
export function rollBackButton({ name, version, previous, features, versions }, onDone) {
  const earlier = versions.findLast(({ content }) => content && content === previous);
  const when = earlier ? `on ${formatTime(earlier.at)}` : "before its last change";
  const removal =
    `This source had no data before, so it is removed with its ${counted(features, "feature")}. ` +
    "Calls that depend on it will get no route.";
  const decision = {
    verb: "Roll back",
    title: `Roll back ${name}?`,
    warning: !previous && removal,
    text: previous ? `The data that it had ${when} goes live at once. ${NOT_JUDGED}` : NOT_JUDGED,
    path: "rollback",
    query: { source: name, expected: version },
    done: previous ? "Rolled back. The earlier data is live again." : "The source was removed.",
  };
  return decisionButton(decision, onDone);
}

/** `stored` is one of the source's stored versions. */
export function restoreButton({ name, version }, stored, onDone) {
  const when = formatTime(stored.at);
  const decision = {
    verb: "Restore",
    title: `Restore ${name}?`,
    text: `The data that it had on ${when} goes live at once. ${NOT_JUDGED}`,
    path: "rollback",
    query: { source: name, version: stored.number, expected: version },
    done: `The data of ${when} is live again.`,
  };
  return decisionButton(decision, onDone);
}
