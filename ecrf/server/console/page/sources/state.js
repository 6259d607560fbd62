// How a source stands, in the few words that the list and the source's own page share.
import { element, link } from "../dom.js";
import { linkTo } from "../links.js";
import { badge, counted, formatTime } from "../widgets.js";

const SECONDS_IN = { day: 86400, hour: 3600, minute: 60 };

/** Whether the source has files, or an upload, that no field mapping describes. */
export function needsMapping(source) {
  if (source.waiting) return source.waiting.needs_mapping;
  return source.has_files && !source.version && !source.error && !source.held && !source.progress;
}

export function stateBadges(source) {
  const hasOtherFiles = source.differs && !source.held && !source.error && !source.progress;
  return element(
    "span.badges",
    source.version ? badge("good", "Live") : badge("quiet", "No data"),
    source.progress && badge("quiet", "Uploading"),
    source.held && badge("warning", "Held for review"),
    needsMapping(source) && badge("warning", "Needs a field mapping"),
    source.error && badge("bad", source.is_feed ? "Cannot be fetched" : "Files cannot be read"),
    source.version && hasOtherFiles && badge("quiet", "Its files are not live"),
  );
}

export function describeAge(time) {
  const seconds = (Date.now() - new Date(time)) / 1000;
  const unit = Object.keys(SECONDS_IN).find((name) => seconds >= SECONDS_IN[name]);
  const age = unit ? `${counted(Math.floor(seconds / SECONDS_IN[unit]), unit)} ago` : "just now";
  return Object.assign(element("time", age), { dateTime: time, title: formatTime(time) });
}

/** `summary` is the body of findings/summary. */
export function describeFindings(name, summary) {
  const counts = summary.sources[name];
  if (!counts || !summary.is_current) return element("span.quiet", "Checking the data…");
  if (!counts.total) return "No findings";
  const text = `${counted(counts.total, "finding")}, ${counts.critical.toLocaleString()} critical`;
  return link("", linkTo("findings", { source: name }), text);
}
