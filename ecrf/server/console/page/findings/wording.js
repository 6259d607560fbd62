// How the pages of the Findings view show a finding.
import { sentence } from "../widgets.js";

export const TONE_OF_HARM = { "wrong agency": "bad", "no route": "warning", none: "quiet" };

/** Return a finding's message as it applies to one of its features, whose label may be empty. */
export function withLabel(label, message) {
  return label && !message.includes(label) ? `${label}: ${message}` : sentence(message);
}
