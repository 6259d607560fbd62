// The operator's buttons: accept, reject and roll back. Each asks first.
import { button, element, fill } from "../dom.js";
import { send, urlOf } from "../server.js";
import { confirmAction, notice } from "../widgets.js";
import { uploadPanel } from "./upload.js";

function decisionButton({ label, classes, path, source, version, text, done, ...dialog }, onDone) {
  const ask = async () => {
    const act = () => send("POST", urlOf(path, { source, version }));
    if (!(await confirmAction({ content: element("p", text), verb: label, ...dialog }, act))) return;
    fill(uploadPanel(source), notice("good", done));
    onDone();
  };
  return button(classes, ask, label);
}

export function acceptButton(source, heldId, onDone) {
  const title = `Accept the upload of ${source}?`;
  const text = "It goes live at once, and calls are routed by it. You can roll it back afterwards.";
  const request = { path: "accept", source, version: heldId, done: "The upload is now live." };
  return decisionButton({ label: "Accept", classes: ".primary", title, text, ...request }, onDone);
}

export function rejectButton(source, heldId, onDone) {
  const title = `Reject the upload of ${source}?`;
  const text = "The upload is dropped, and the live data stays as it is.";
  const done = "The upload was rejected. The live data has not changed.";
  const request = { path: "reject", source, version: heldId, done, isDangerous: true };
  return decisionButton({ label: "Reject", classes: "", title, text, ...request }, onDone);
}

const NOT_JUDGED = "The gate does not check this, and any held upload of the source is dropped.";

export function rollBackButton(source, onDone) {
  const title = `Roll back ${source}?`;
  const text = `The data that it had before its last change goes live at once. ${NOT_JUDGED}`;
  const done = "Rolled back. The earlier data is live again.";
  const request = { path: "rollback", source, done, isDangerous: true };
  return decisionButton({ label: "Roll back", classes: "", title, text, ...request }, onDone);
}

/** `number` is that of a stored version, and `when` says in words when it went live. */
export function restoreButton(source, number, when, onDone) {
  const title = `Restore ${source}?`;
  const text = `The data that it had on ${when} goes live at once. ${NOT_JUDGED}`;
  const done = `The data of ${when} is live again.`;
  const request = { path: "rollback", source, version: number, done, isDangerous: true };
  return decisionButton({ label: "Restore", classes: "", title, text, ...request }, onDone);
}
