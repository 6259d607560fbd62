// The Field mapping view, `#mapping?source=NAME`: which column of a source's files holds what.
import { element, fill, link } from "../dom.js";
import { linkTo } from "../links.js";
import { getJson, sourcePath } from "../server.js";
import { notice, progressBar, sentence } from "../widgets.js";
import { editor } from "./editor.js";
import { Mapping } from "./mapping.js";

// Each source's mapping is kept, so that edits outlast a look at another view, or a refused save.
const mappings = new Map();
// This changes with each link, which tells a wait for an earlier link's form to stop.
let visit = 0;

/** Return the source's form, or null if the user has left before it was ready. */
async function fetchForm(source, bar) {
  const thisVisit = visit;
  while (thisVisit === visit) {
    // While it works on the form, the server waits a moment before it answers.
    const answer = await getJson(`${sourcePath(source)}/mapping`);
    if (!answer.progress) return thisVisit === visit ? answer : null;
    bar.update(`${answer.progress.doing}…`, answer.progress.done);
  }
  return null;
}

function showForm(content, source, form) {
  if (mappings.get(source)?.form.id !== form.id) mappings.set(source, new Mapping(form));
  const discard = () => {
    mappings.delete(source);
    showForm(content, source, form);
  };
  fill(content, editor(source, mappings.get(source), discard));
}

export const mappingView = {
  title: "Field mapping",
  tab: "sources",
  hasMap: false,

  async show(section, { source }) {
    visit += 1;
    const content = element("div");
    fill(
      section,
      element("p.back", link("", linkTo("sources", { name: source }), `← ${source ?? "Sources"}`)),
      element("h2", source ? `Field mapping for ${source}` : "Field mapping"),
      content,
    );
    if (!source) return fill(content, notice("quiet", "Choose a source first."));
    const bar = progressBar("Opening the files…");
    fill(content, bar);
    try {
      const form = await fetchForm(source, bar);
      if (form) showForm(content, source, form);
    } catch (error) {
      fill(content, notice("bad", sentence(error.message)));
    }
  },

  leave() {
    visit += 1;
  },
};
