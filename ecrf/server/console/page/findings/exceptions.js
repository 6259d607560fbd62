// Exceptions: marking one, withdrawing one, and the list of them all.
import { button, element, link } from "../dom.js";
import { goTo, linkTo } from "../links.js";
import { getJson, send, urlOf } from "../server.js";
import {
  badge, confirmAction, counted, field, formatTime, notice, pager, sentence,
} from "../widgets.js";
import { linkWith } from "./filters.js";
import { clearMap, showPlaces } from "./marks.js";
import { withLabel } from "./wording.js";

const LASTS = `It lasts through later uploads, unless the features move, their addresses or names \
change, or the harm gets worse.`;
const DOES_NOT_LAST = `Nothing but a row number identifies some of these features, so for those it \
lasts only until this source's data changes.`;

/** `feature` is the one to mark, or null for the whole finding or, with `isWholeCause`, cause. */
export async function askForException({ path, query, finding, feature, isWholeCause }, refresh) {
  const subject = isWholeCause
    ? `${counted(finding.open_of_cause, "finding")} with one cause: ${finding.cause}`
    : withLabel(feature && (feature.label || feature.id), finding.message);
  const reason = Object.assign(element("textarea"), { required: true, maxLength: 1000, rows: 3 });
  const harm = `${finding.heading} because of this fault, and that will go on. An exception only \
takes it off the list.`;
  const unlisted = `${counted(finding.unlisted, "more feature")} that the check does not list will \
stay open.`;
  const content = [
    element("p", subject),
    finding.harm !== "none" && notice("bad", harm),
    field("Why is this right as it is?", reason),
    element(
      "p.quiet",
      finding.is_lasting ? LASTS : DOES_NOT_LAST,
      !feature && finding.unlisted && ` ${unlisted}`,
      finding.is_shared && " The other source's steward still sees the finding.",
    ),
  ];
  const url = urlOf(`${path}/exceptions`, { ...query, feature: feature && query.feature });
  const isDone = await confirmAction(
    { title: "Mark as an exception", content, verb: "Mark exception" },
    async () => {
      if (!reason.value.trim()) throw new Error("Give a reason.");
      await send("POST", url, { reason: reason.value, whole_cause: isWholeCause });
    },
  );
  if (isDone) refresh();
}

async function askToWithdraw({ id, reason }, refresh) {
  const content = [element("p", "Its findings will be open again."), element("blockquote", reason)];
  const isDone = await confirmAction(
    { title: "Withdraw this exception?", content, verb: "Withdraw", isDangerous: true },
    () => send("DELETE", `exceptions/${id}`),
  );
  if (isDone) refresh();
}

/** `heading` is whatever goes above the reason. */
export function renderException(exception, refresh, heading) {
  const { reason, user, at, source, label, marked } = exception;
  const subject = label || (marked > 1 && counted(marked, "feature"));
  return element(
    "div.card.exception",
    heading ?? element("strong", subject ? `Exception for ${subject}` : "Exception"),
    element("blockquote", reason),
    element(
      "div.signature",
      element("small", `${user}, ${formatTime(at)} · ${source}`),
      button("", () => askToWithdraw(exception, refresh), "Withdraw…"),
    ),
  );
}

function renderSubject({ title, message, label, marked, matched, finding }, parameters) {
  const text = withLabel(label, message);
  return [
    element(
      "p.badges",
      element("strong", title),
      !matched && badge("warning", "matches nothing now"),
      matched && marked > 1 && badge("quiet", `${matched} of ${marked} features`),
    ),
    element("p", finding ? link("", linkWith(parameters, { finding }), text) : text),
  ];
}

export async function exceptionsPage(parameters, refresh) {
  const { source, offset } = parameters;
  const top = [
    element("p.back", link("", linkTo("findings", { source }), "← Findings")),
    element("h2", source ? `Exceptions in ${source}` : "Exceptions"),
  ];
  const run = await getJson("findings/progress");
  const answer = await getJson("exceptions", { source, offset }).catch((error) => {
    if (error.status !== 409) throw error; // Otherwise the data is yet to be checked.
  });
  if (!answer) return { run, content: top, draw: clearMap };
  const { exceptions, unmatched, page } = answer;
  const stale = `${counted(unmatched, "exception matches", "exceptions match")} nothing in the \
live data. The fault was fixed, or has changed and is open again.`;
  const excepted = { source, status: "excepted" };
  const content = [
    top,
    unmatched && notice("warning", stale),
    page.total
      ? element("p", link("", linkTo("findings", excepted), "Filter or export what they cover"))
      : element("p.quiet", "There are none. To mark one, open a finding that is right as it is."),
    exceptions.map((each) => renderException(each, refresh, renderSubject(each, parameters))),
    pager(page, (to) => goTo("findings", { ...parameters, offset: to || null })),
  ];
  return { run, hasFindings: true, content, draw: () => showPlaces(excepted) };
}
