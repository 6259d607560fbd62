// The console starts here. It shows the view that the address names, and polls the server to keep
// that view and the map in step with the live data.
import { button, byId, element, link, setContent } from "./dom.js";
import { currentLink, linkTo } from "./links.js";
import { clearMarks, setMapShown, showVersion } from "./map.js";
import { refreshSession, send, session } from "./server.js";
import { signInForm } from "./sign-in.js";
import { availableViews } from "./views.js";
import { notice, sentence } from "./widgets.js";

const POLL_INTERVAL_MS = 2000;
const MAP_WAIT_MS = 5000;

// The view on the screen, and its section. Both are null while the sign-in form is shown.
let shownView = null;
let section = null;
// What the server said at the last poll. A null user is one who has not signed in.
let shownUser;
let shownRevision = null;

async function fillSection(show) {
  const target = section;
  try {
    await show(target, currentLink().parameters);
  } catch (error) {
    target.replaceChildren(notice("bad", sentence(error.message)));
  }
}

function setLayout(hasMap) {
  document.body.classList.toggle("with-map", hasMap);
  setMapShown(hasMap);
}

function showTabs(views, currentName) {
  const tabs = Object.entries(views).filter(([, view]) => !view.tab);
  const links = tabs.map(([name, view]) => {
    const tab = link("", linkTo(name), view.title);
    if (name === currentName) tab.ariaCurrent = "page";
    return tab;
  });
  setContent("tabs", links);
  byId("tabs").querySelector("[aria-current]").scrollIntoView({ block: "nearest" });
}

function showLinkedView() {
  if (!session.data) return;
  const views = availableViews();
  const wanted = currentLink().view;
  const name = Object.hasOwn(views, wanted) ? wanted : Object.keys(views)[0];
  const view = views[name];
  if (view !== shownView) {
    shownView?.leave?.();
    clearMarks();
    // A late answer for the view that was left then fills a section that is no longer shown.
    section = Object.assign(element("section"), { id: name, ariaLabel: view.title });
    shownView = view;
    setContent("view", section);
    showTabs(views, view.tab ?? name);
    setLayout(view.hasMap);
    document.title = `${view.title} · ecrf`;
    // The link that was followed is gone, and the keyboard would start from the top again.
    if (wanted) byId("view").focus({ preventScroll: true });
    byId("view").scrollTo(0, 0);
  }
  fillSection(view.show);
}

function showSignIn() {
  shownView?.leave?.();
  shownView = section = null;
  setContent("tabs");
  setLayout(false);
  setContent("view", signInForm(update));
  document.querySelector(".sign-in input").focus();
}

async function signOut() {
  await send("DELETE", "api/session");
  location.reload(); // The views forget what they have fetched.
}

function showUser({ user }) {
  setContent("user", user && [element("span.quiet", user.name), button("", signOut, "Sign out")]);
}

function showServerStatus({ name, data }) {
  setContent("server", name);
  setContent(
    "live",
    data && [
      data.has_data ? [element("span.good", "● "), `Data ${data.version}`] : "No data yet",
      data.is_held && element("span.held", " · a version is held"),
      data.is_failing && element("span.bad", " · the last reload failed"),
    ],
  );
}

/** A busy server may delay or refuse the map's data, which must not keep a user from acting. */
function updateMap() {
  const timeLimit = new Promise((resolve) => setTimeout(resolve, MAP_WAIT_MS));
  return Promise.race([showVersion(session.data).catch(() => {}), timeLimit]);
}

async function update() {
  try {
    await refreshSession();
    showServerStatus(session);
  } catch {
    setContent("live", element("span.bad", "● The server is not answering"));
    return;
  }
  if (session.data) await updateMap();
  const user = session.user?.name ?? null;
  if (user !== shownUser) {
    showUser(session);
    if (session.data) showLinkedView();
    else showSignIn();
  } else if (session.data?.revision !== shownRevision && shownView?.refresh) {
    fillSection(shownView.refresh);
  }
  shownUser = user;
  shownRevision = session.data?.revision;
}

async function poll() {
  await update();
  setTimeout(poll, POLL_INTERVAL_MS);
}

window.addEventListener("hashchange", showLinkedView);
// A file that is dropped beside a drop zone must not replace the page.
for (const name of ["dragover", "drop"]) {
  window.addEventListener(name, (event) => event.preventDefault());
}
poll();
