// Asks for a token.

import { ask, keepToken } from "./api.js";
import { complaint, field, fill, form, h, note } from "./dom.js";

/** @param {() => void} proceed */
export function signIn(proceed) {
  const secret = h("input", { type: "password", required: true, autofocus: true });
  const problem = h("div");

  async function submit() {
    try {
      if (/[^ -~]/.test(secret.value.trim())) throw new Error("this is not a token");
      keepToken(secret.value.trim());
      await ask("whoami");
      proceed();
    } catch (error) {
      fill(problem, complaint(error));
      secret.select();
    }
  }

  return form(
    { class: "card sign-in" },
    submit,
    h("h1", {}, "Sign in"),
    field("token", "Token", secret),
    problem,
    h("button", { class: "primary" }, "Sign in"),
    note(
      "The first token is in ",
      h("code", {}, "admin-token"),
      " in the server's data folder, and ",
      h("code", {}, "tollbar token create"),
      " makes others. It is kept until you close this tab.",
    ),
  );
}
