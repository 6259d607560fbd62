// The Findings view. Its link has the filter, and then what is shown of it: the groups, a page of
// the list (`list`, `offset`), one finding (`finding`, `feature`), or the `exceptions`.
import { element, fill } from "../dom.js";
import { currentLink } from "../links.js";
import { getJson } from "../server.js";
import { notice, progressBar, sentence } from "../widgets.js";
import { exceptionsPage } from "./exceptions.js";
import { findingPage } from "./finding.js";
import { listPage } from "./list.js";
import { clearMap } from "./marks.js";

const POLL_INTERVAL_MS = 700;

// This counts the showings, so that a slow answer or an old poll never replaces a newer page.
let showing = 0;
let shownLink = "";
let shownPlace = "";
// With these, a list is found as it was left after a look at one of its findings.
const scrollPositions = new Map();

export const findingsView = { title: "Findings", hasMap: true, show, refresh: show, leave };

function leave() {
  showing += 1;
  shownLink = shownPlace = "";
  scrollPositions.clear();
  clearMap();
}

/** A page has `content`, `draw()` for the map, the checks' `run`, and whether it `hasFindings`. */
function choosePage({ finding, exceptions }) {
  if (finding) return findingPage;
  return exceptions ? exceptionsPage : listPage;
}

async function show(section, parameters) {
  const turn = ++showing;
  const isShown = () => turn === showing;
  const refresh = () =>
    show(section, currentLink().parameters).catch((error) => {
      fill(section, notice("bad", sentence(error.message)));
    });
  const page = await choosePage(parameters)(parameters, refresh);
  if (!isShown()) return;

  const panel = section.parentElement;
  const isNewLink = location.hash !== shownLink;
  // Going from one feature of a finding to the next leaves the panel where it is.
  const place = parameters.finding ?? location.hash;
  scrollPositions.set(shownPlace, panel.scrollTop);
  [shownLink, shownPlace] = [location.hash, place];
  replaceKeepingFocus(section, page.content, isNewLink);
  const status = element("div");
  section.querySelector("h2, .back").after(status);
  panel.scrollTo(0, scrollPositions.get(place) ?? 0);
  page.draw();
  if (!page.run.is_current) followRun(status, page, isShown, refresh);
}

/** A control that is made again keeps the focus, and what is being typed in it. */
function replaceKeepingFocus(section, content, isNewLink) {
  const focused = section.contains(document.activeElement) ? document.activeElement : null;
  fill(section, content);
  if (!focused) return;
  const controls = [...section.querySelectorAll("input, select, a.group")];
  const nameOf = (control) => control.name || control.href;
  const successor = controls.find((control) => nameOf(control) === nameOf(focused));
  if (successor && focused.type === "search") {
    if (!isNewLink) successor.value = focused.value;
    successor.setSelectionRange(focused.selectionStart, focused.selectionEnd);
  }
  (successor || section.parentElement).focus({ preventScroll: true });
}

/** Show the progress of the checks until they end, and then their findings. */
async function followRun(status, { run, hasFindings }, isShown, refresh) {
  const bar = progressBar("");
  const older = hasFindings && "Below are the findings of an earlier version or check.";
  let shownError;
  while (isShown()) {
    if (run.is_current) return refresh();
    if (run.error !== shownError) {
      const news = run.error ? element("p", sentence(run.error)) : bar;
      fill(status, notice(run.error ? "bad" : "warning", news, older));
      shownError = run.error;
    }
    bar.update(`Checking the live data: ${run.doing}…`, run.done);
    await new Promise((resolve) => setTimeout(resolve, POLL_INTERVAL_MS));
    run = await getJson("findings/progress").catch(() => run);
  }
}
