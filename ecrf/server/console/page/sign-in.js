// The form that a user sees until they have signed in.
import { element } from "./dom.js";
import { send } from "./server.js";
import { field, notice, sentence } from "./widgets.js";

const LINK_REFUSED =
  "That sign-in link is out of date. Use the one that the server printed when it last started.";

export function signInForm(onSignedIn) {
  const token = element("input");
  Object.assign(token, { type: "password", required: true, autocomplete: "current-password" });
  const problem = element("div", location.search === "?refused" && notice("bad", LINK_REFUSED));
  const form = element(
    "form.sign-in",
    element("h2", "Sign in"),
    element("p.quiet", "Paste the token that the operator gave you, or open your sign-in link."),
    field("Token", token),
    problem,
    element("button.primary", "Sign in"),
  );
  form.onsubmit = async (event) => {
    event.preventDefault();
    try {
      await send("POST", "api/session", { token: token.value });
      history.replaceState(null, "", location.pathname + location.hash);
      onSignedIn();
    } catch (error) {
      problem.replaceChildren(notice("bad", sentence(error.message)));
    }
  };
  return form;
}
