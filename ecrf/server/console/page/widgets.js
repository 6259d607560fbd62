// The controls that several views share. Their styles are in widgets.css.
import { button, element } from "./dom.js";

export function formatTime(time) {
  return new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
}

/** Return a count with its noun: "1 address", "2,048 addresses". */
export function counted(count, singular, plural = `${singular}s`) {
  return `${count.toLocaleString()} ${count === 1 ? singular : plural}`;
}

/** A rate is rounded down, so that 97.96% is never shown as the 98.0% that it missed. */
export function percent(share) {
  const tenths = Math.floor(share * 1000 + 1e-9);
  // Rounding must not make a few look like none.
  return share > 0 && tenths === 0 ? "under 0.1%" : `${(tenths / 10).toFixed(1)}%`;
}

export function sentence(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** Create a small label. `tone` is "good", "warning", "bad" or "quiet". */
export function badge(tone, text) {
  return element(`span.badge.${tone}`, text);
}

/** Create a box with a message. `tone` is as for `badge`. */
export function notice(tone, ...children) {
  const created = element(`div.notice.${tone}`, children);
  created.role = tone === "bad" ? "alert" : "status";
  return created;
}

/** Create a control with its label above it. */
export function field(label, control) {
  return element("label.field", element("span", label), control);
}

/** Create a progress bar, with `update(text, share)`. With no share, it only shows activity. */
export function progressBar(text) {
  const bar = element("progress");
  const caption = element("span", text);
  const created = element("label.progress", caption, bar);
  created.update = (newText, share) => {
    caption.textContent = newText;
    if (share === undefined) bar.removeAttribute("value");
    else bar.value = share;
  };
  return created;
}

/** Create Previous and Next for a list of `total` rows. `onChange` gets the new offset. */
export function pager({ offset, limit, total }, onChange) {
  if (total <= limit && !offset) return null;
  const previous = button("", () => onChange(Math.max(0, offset - limit)), "Previous");
  const next = button("", () => onChange(offset + limit), "Next");
  previous.disabled = !offset;
  next.disabled = offset + limit >= total;
  const [first, last] = [offset + 1, Math.min(total, offset + limit)];
  const place = `${first.toLocaleString()}–${last.toLocaleString()} of ${total.toLocaleString()}`;
  return element("div.pager", previous, element("span.quiet", place), next);
}

/** Create an area on which files are dropped, or chosen. `onFiles` gets an array of them. */
export function dropZone({ title, hint, multiple = false }, onFiles) {
  const input = Object.assign(element("input"), { type: "file", multiple });
  const zone = element("label.drop-zone", element("strong", title), element("small", hint), input);
  input.onchange = () => {
    const files = [...input.files];
    input.value = ""; // Otherwise the same file could not be chosen again once it is fixed.
    if (files.length) onFiles(files);
  };
  zone.ondragover = (event) => {
    event.preventDefault();
    zone.classList.add("over");
  };
  zone.ondragleave = () => zone.classList.remove("over");
  zone.ondrop = (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    if (event.dataTransfer.files.length) onFiles([...event.dataTransfer.files]);
  };
  return zone;
}

/**
 * Ask before an action, in a dialog that may hold form fields. `act` runs on confirmation. If it
 * throws, its message is shown and the dialog stays open. Resolves to whether it was done.
 */
export function confirmAction({ title, content, verb, isDangerous = false }, act) {
  const problem = element("div");
  const confirm = element(`button.${isDangerous ? "danger" : "primary"}`, verb);
  const cancel = button("", () => dialog.close(), "Cancel");
  const actions = element("div.actions", cancel, confirm);
  const form = element("form", element("h2", title), content, problem, actions);
  const dialog = element("dialog", form);
  dialog.ariaLabel = title;
  form.onsubmit = async (event) => {
    event.preventDefault();
    confirm.disabled = cancel.disabled = true;
    try {
      await act();
      dialog.close("done");
    } catch (error) {
      problem.replaceChildren(notice("bad", sentence(error.message)));
    }
    confirm.disabled = cancel.disabled = false;
  };
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === "done");
    };
  });
}
