// Requests to the server, and what it last said about itself and the user.

/** The body of `api/session`: `name`, `is_workbench`, `user` and `data`. */
export const session = { name: "", is_workbench: false, user: null, data: null };

const NO_ANSWER = "The server did not answer.";

export async function refreshSession() {
  Object.assign(session, await getJson("api/session"));
}

/** Return a path with a query string. Parameters that are null, undefined or empty are left out. */
export function urlOf(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => (value ?? "") !== "");
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

/** Return the path of a source on the admin listener, such as `sources/kay.gpkg`. */
export function sourcePath(name) {
  return `sources/${encodeURIComponent(name)}`;
}

/** Return the JSON of a good answer. Otherwise throw an Error with its message and `status`. */
function readAnswer(status, text) {
  let content = null;
  try {
    content = JSON.parse(text);
  } catch {
    // A proxy in front of the server answers with a page of its own.
  }
  if (status < 400 && content !== null) return content;
  const message = content?.error ?? `The server answered with status ${status}.`;
  throw Object.assign(new Error(message), { status });
}

async function fetchJson(url, options) {
  const response = await fetch(url, options).catch(() => {
    throw new Error(NO_ANSWER);
  });
  return readAnswer(response.status, await response.text());
}

export function getJson(path, query = {}) {
  return fetchJson(urlOf(path, query));
}

/** Ask for a change. `body`, if there is one, is sent as JSON. */
export function send(method, url, body) {
  const headers = {
    "Content-Type": "application/json",
    "X-CSRF-Token": session.user?.csrf_token ?? "",
  };
  return fetchJson(url, { method, headers, body: body && JSON.stringify(body) });
}

/** Send a file as the body. `onProgress` gets the share that has been sent, from 0 to 1. */
export function sendFile(method, url, file, onProgress) {
  // `fetch` cannot report the progress of an upload.
  const request = new XMLHttpRequest();
  return new Promise((resolve, reject) => {
    request.open(method, url);
    request.setRequestHeader("Content-Type", "application/octet-stream");
    request.setRequestHeader("X-CSRF-Token", session.user.csrf_token);
    request.upload.onprogress = ({ loaded, total }) => onProgress(loaded / total);
    request.onload = resolve;
    request.onerror = () => reject(new Error(NO_ANSWER));
    request.send(file);
  }).then(() => readAnswer(request.status, request.responseText));
}
