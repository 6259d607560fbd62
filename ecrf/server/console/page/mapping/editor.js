// The whole form for one source, with its buttons: Try it, Save, Download and Discard.
import { button, element, fill, link, list } from "../dom.js";
import { send, sourcePath } from "../server.js";
import { isUploading, startUpload } from "../sources/upload.js";
import { confirmAction, notice, progressBar, sentence } from "../widgets.js";
import { layerCard } from "./layer-card.js";
import { misfitNote } from "./misfits.js";
import { sourceSettings } from "./source-settings.js";
import { trialResult } from "./trial.js";

const FILE_NAME = "profile.toml";

function introduction({ entries, has_profile, is_profile_shared, profile_error, file_errors }) {
  const standards = [...new Set(entries.map((entry) => entry.standard))];
  let opening = notice(
    "quiet",
    "This mapping was drafted from the columns' names and values.",
    " Check each choice against its sample values, try it, and then save it.",
  );
  if (standards.every(Boolean)) {
    const names = standards.join(" and ");
    opening = notice(
      "good",
      `These files are in a standard schema, so they need no mapping: ${names}.`,
      " You can still add what they do not say, such as the state.",
    );
  } else if (has_profile) {
    opening = notice(
      "quiet",
      "This is the mapping that the source has now.",
      is_profile_shared && " Other sources share it. Saving gives this one a copy of its own.",
    );
  }
  return [
    profile_error &&
      notice("bad", `The source's profile cannot be used. Saving replaces it.\n${profile_error}`),
    opening,
    file_errors.length > 0 && notice("bad", "Some files cannot be read.", list("ul", file_errors)),
  ];
}

function download(text) {
  const url = URL.createObjectURL(new Blob([text], { type: "application/toml" }));
  Object.assign(link("", url), { download: FILE_NAME }).click();
  URL.revokeObjectURL(url);
}

function confirmPlaceholders() {
  const content = element(
    "p",
    "Some agencies have a placeholder URI, or none, so calls for them will reach nobody." +
      " That is fine for checking data, but not for live calls.",
  );
  const question = { title: "Save without real URIs?", content, verb: "Save anyway" };
  return confirmAction(question, () => {});
}

/** Return the form's elements. `onDiscard` is called when the user wants the edits undone. */
export function editor(source, mapping, onDiscard) {
  const body = element("div");
  const results = element("div.results");
  const resultsHeading = Object.assign(element("h3", "Try it"), { tabIndex: -1 });
  // The answer of the last trial, for as long as nothing has been changed since.
  let lastTrial = null;
  let settings = null;
  const misfits = misfitNote(mapping, goToControl);

  function goToControl(position, key) {
    const card = body.querySelectorAll(".card.layer")[position];
    const control = card.querySelector(`[data-key="${CSS.escape(key)}"]`);
    control.focus({ preventScroll: true });
    control.scrollIntoView({ block: "center" });
  }

  function invite() {
    const text = "Try it reads the files with this mapping, and changes nothing on the server.";
    fill(results, element("p.quiet", text));
  }

  function onChange() {
    mapping.isEdited = true;
    discard.hidden = false;
    lastTrial = null;
    settings.update();
    misfits.update();
    // The old results stay in sight, since their problems are being worked through.
    results.classList.toggle("outdated", Boolean(results.querySelector(".notice")));
  }

  function draw() {
    settings = sourceSettings(mapping, onChange);
    const cards = mapping.entries.map((entry, position) => {
      const onSplit = () => {
        mapping.split(entry);
        onChange();
        draw();
        body.querySelectorAll("[data-key=kind]")[position].focus();
      };
      return layerCard(mapping, entry, { onChange, onSplit });
    });
    fill(body, element("h3", "The whole source"), settings, element("h3", "Layers"), cards);
    misfits.update();
  }

  function showResults(content) {
    results.classList.remove("outdated");
    fill(results, content);
    resultsHeading.focus({ preventScroll: true });
    resultsHeading.scrollIntoView();
  }

  function showAnswer(answer) {
    mapping.setProblems(answer.problems);
    draw();
    showResults(trialResult(mapping, answer));
  }

  function ask(step) {
    return send("POST", `${sourcePath(source)}/mapping/${step}`, { profile: mapping.toProfile() });
  }

  async function tryIt() {
    showResults(progressBar("Reading the files with this mapping…"));
    lastTrial = await ask("trial");
    showAnswer(lastTrial);
  }

  async function save() {
    if (!lastTrial || lastTrial.problems.length) await tryIt();
    const { text, problems, layers } = lastTrial;
    // The user may have gone to another view during the trial.
    if (problems.length || !body.isConnected) return;
    const lacksUris = (layer) => layer.has_placeholder_uris || layer.agencies_without_uri.length;
    if (layers.some(lacksUris) && !(await confirmPlaceholders())) return;
    if (isUploading(source)) throw new Error("an upload is under way; save again after it.");
    startUpload(source, [new File([text], FILE_NAME)]);
  }

  async function downloadProfile() {
    const answer = lastTrial ?? (await ask("profile"));
    if (answer.text) download(answer.text);
    else showAnswer(answer);
  }

  /** Nothing can be edited during an action, so its answer is always about what is shown. */
  function actionButton(classes, act, text) {
    const onClick = async () => {
      body.inert = bar.inert = true;
      try {
        await act();
      } catch (error) {
        showResults(notice("bad", sentence(error.message)));
      }
      body.inert = bar.inert = false;
      if (document.activeElement === document.body) created.focus({ preventScroll: true });
    };
    const created = button(classes, onClick, text);
    return created;
  }

  const question = { title: "Discard your changes?", verb: "Discard", isDangerous: true };
  const discard = button("", () => confirmAction(question, onDiscard), "Discard");
  discard.hidden = !mapping.isEdited;
  const bar = element(
    "div.actions.bar",
    actionButton("", tryIt, "Try it"),
    actionButton(".primary", save, "Save"),
    actionButton("", downloadProfile, "Download"),
    discard,
  );
  draw();
  invite();
  return [misfits, introduction(mapping.form), body, resultsHeading, results, bar];
}
