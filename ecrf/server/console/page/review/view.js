// The Review view: whose calls does a held upload move?
//
// The link has `source`, and the selection of selection.js. Once an upload has been shown, the link
// also has its id as `held`. Only that upload is ever shown or decided on under this link.
import { element, fill, link } from "../dom.js";
import { currentLink, goTo, linkTo, replaceLink } from "../links.js";
import { getJson, session, sourcePath } from "../server.js";
import { acceptButton, rejectButton } from "../sources/decisions.js";
import { notice, progressBar, sentence } from "../widgets.js";
import { ListPanel } from "./list-panel.js";
import { ReviewMap } from "./review-map.js";
import { Selection } from "./selection.js";
import {
  describeHarm,
  renderDates,
  renderHeadline,
  renderLostLayers,
  renderMoves,
  renderReasons,
} from "./summary.js";

const POLL_WHILE_WORKING_MS = 400;
const POLL_AFTER_FAILURE_MS = 5000;

// What is on the screen: { content, reviewMap, progress }. A poll that finds the same content
// leaves the page alone, with its focus and scrolling.
let shown = null;
let pollTimer = null;
// An answer is dropped if a later request has been made, or the view has been left.
let latestRequest = 0;

export const reviewView = {
  title: "Review",
  tab: "sources",
  hasMap: true,
  show(section) {
    clear();
    section.parentElement.scrollTo(0, 0);
    return load(section);
  },
  refresh: load,
  leave: clear,
};

function clear() {
  latestRequest += 1;
  clearTimeout(pollTimer);
  shown?.reviewMap?.remove();
  shown = null;
}

function loadLater(section, delay) {
  pollTimer = setTimeout(() => load(section), delay);
}

async function load(section) {
  const { parameters } = currentLink();
  const { source, date } = parameters;
  if (!source) {
    fill(section, renderTitle(), notice("quiet", "Choose a source that has a held upload."));
    return;
  }
  clearTimeout(pollTimer);
  const request = ++latestRequest;
  const answer = await getJson(`${sourcePath(source)}/review`, { date }).catch((error) => error);
  if (request !== latestRequest) return;
  if (answer instanceof Error) {
    clear();
    fill(section, renderTitle(source), notice("bad", sentence(answer.message)));
    if (answer.status !== 403) loadLater(section, POLL_AFTER_FAILURE_MS);
    return;
  }

  const { held, review } = answer;
  const content = JSON.stringify([held, review?.id, review?.state]);
  if (content !== shown?.content) {
    clear();
    shown = { content };
    // The selection may have changed while the answer was on its way.
    render(section, currentLink().parameters, answer);
  }
  if (review?.state === "working") {
    shown.progress?.update(review.doing, review.done || undefined);
    loadLater(section, POLL_WHILE_WORKING_MS);
  } else if (review?.state === "failed") {
    loadLater(section, POLL_AFTER_FAILURE_MS);
  }
}

function render(section, parameters, { held, review }) {
  const { source } = parameters;
  if (!held || (parameters.held && parameters.held !== held.id)) {
    fill(section, renderTitle(source), renderNotHeld(parameters, held));
    return;
  }
  replaceLink("review", { ...parameters, held: held.id });
  const hasLiveChanged = parameters.review && parameters.review !== review.id;
  const chooseDate = (date) => goTo("review", { source, held: held.id, date });
  const overview = element("div");
  const details = element("div");
  fill(
    section,
    renderTitle(source, renderDecision(source, held, review)),
    renderLostLayers(review),
    hasLiveChanged &&
      notice("warning", "The live data has changed, so the upload was compared with it again."),
    held.sources.map(renderSourceChange),
    renderDates(held, review, chooseDate),
    overview,
    renderReasons(held.reasons),
    details,
  );
  if (review.state === "ready") {
    showReview(section, { overview, details }, new Selection(review, currentLink().parameters));
  } else if (review.state === "failed") {
    fill(overview, notice("bad", `The changes could not be listed: ${review.error}`));
  } else {
    shown.progress = progressBar(review.doing);
    const title = element("strong", "Comparing the upload with the live data");
    fill(overview, element("div.card", title, shown.progress));
  }
}

function showReview(section, { overview, details }, selection) {
  const showing = shown;
  // The server refuses a review that is out of date. Loading the view again then says why.
  const onError = (error) => {
    if (shown === showing && error.status === 409) load(section);
  };
  const moves = element("div");
  const listPanel = new ListPanel(selection, onError);
  const reviewMap = (shown.reviewMap = new ReviewMap(selection, onError));
  fill(overview, renderHeadline(selection));
  fill(details, moves, listPanel.element);

  selection.onChange = () => {
    if (shown !== showing) return;
    replaceLink("review", selection.link);
    const focused = moves.contains(document.activeElement) && document.activeElement.name;
    const opened = [...moves.querySelectorAll("details[open]")].map((each) => each.className);
    fill(moves, renderMoves(selection, opened));
    if (focused) moves.querySelector(`[name="${CSS.escape(focused)}"]`)?.focus();
    listPanel.update();
    reviewMap.update();
  };
  selection.onChange();
}

function renderTitle(source, decision) {
  return element(
    "div.review-title",
    link("", linkTo("sources", { name: source }), "← Sources"),
    element("h2", source ? `Review of ${source}` : "Review"),
    decision,
  );
}

function renderDecision(source, held, review) {
  const state = element("span.quiet", "Held. Calls still use the live data.");
  if (!session.user.is_operator) {
    return element("p.quiet", state, " The operator decides whether this upload goes live.");
  }
  const onDone = () => goTo("sources", { name: source });
  const accept = acceptButton(source, held.id, onDone, describeHarm(held, review));
  return element("div.actions", accept, rejectButton(source, held.id, onDone), state);
}

function renderSourceChange({ name, is_new: isNew, is_removed: isRemoved }) {
  if (isNew) return notice("quiet", `${name} is a new source.`);
  return isRemoved && notice("warning", `${name} is gone. Accepting removes all of its data.`);
}

function renderNotHeld({ source, held: wanted }, held) {
  if (held) {
    return [
      notice("warning", "A newer upload has replaced the one that you were reviewing."),
      element("p", link(".button.primary", linkTo("review", { source }), "Review the new upload")),
    ];
  }
  const gone = "This upload is no longer held. It was accepted, rejected or replaced.";
  return [
    notice("quiet", wanted ? gone : `No upload of ${source} is held.`),
    element("p", link(".button", linkTo("sources", { name: source }), "See the source")),
  ];
}
