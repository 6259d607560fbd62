// The Route view's input, with the addresses that complete what has been typed.
import { button, element, fill } from "../dom.js";
import { getJson } from "../server.js";

// Completions are fetched only once typing has paused for this long.
const TYPING_PAUSE_MS = 120;

/** Create the form, with `setText(text)`. `onSubmit` gets the line that was typed or chosen. */
export function addressForm(onSubmit) {
  const input = Object.assign(element("input"), {
    id: "address",
    ariaLabel: "Address, or latitude and longitude",
    placeholder: "Address, or latitude, longitude",
    spellcheck: false,
    enterKeyHint: "search",
  });
  input.setAttribute("aria-controls", "completions");
  const completions = Object.assign(element("div"), { id: "completions" });
  const form = element("form", input, element("button.primary", "Route"), completions);
  Object.assign(form, { id: "ask", autocomplete: "off", role: "search" });

  // Each change outdates the completions that were asked for before it.
  let changeCount = 0;

  function closeCompletions() {
    changeCount += 1;
    fill(completions);
  }

  function submit(line) {
    closeCompletions();
    onSubmit(line.trim());
  }

  function renderCompletion(line) {
    const choose = () => {
      input.focus();
      submit(line);
    };
    const row = button(".row", choose, line);
    row.tabIndex = -1;
    // Safari gives a clicked button no focus, so the list would close before the click.
    row.onmousedown = (event) => event.preventDefault();
    return row;
  }

  input.oninput = async () => {
    changeCount += 1;
    const change = changeCount;
    await new Promise((resolve) => setTimeout(resolve, TYPING_PAUSE_MS));
    if (change !== changeCount) return;
    const lines = await getJson("api/complete", { text: input.value }).catch(() => []);
    if (change === changeCount) fill(completions, lines.map(renderCompletion));
  };
  // The arrow keys cycle through the input and its completions, and Escape closes those.
  form.onkeydown = (event) => {
    if (event.key === "Escape") {
      input.focus();
      closeCompletions();
    } else if (event.key === "ArrowDown" || event.key === "ArrowUp") {
      event.preventDefault();
      const focusable = [input, ...completions.children];
      const step = event.key === "ArrowDown" ? 1 : -1;
      focusable.at((focusable.indexOf(event.target) + step) % focusable.length).focus();
    }
  };
  form.addEventListener("focusout", ({ relatedTarget }) => {
    if (relatedTarget !== input && !completions.contains(relatedTarget)) closeCompletions();
  });
  form.onsubmit = (event) => {
    event.preventDefault();
    submit(input.value);
  };
  form.setText = (text) => {
    input.value = text;
    closeCompletions();
  };
  return form;
}
