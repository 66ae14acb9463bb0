// One policy: its heading, and a tab for each side of it.

import { ask, path } from "./api.js";
import { badge, changeButton, complaint, h, live } from "./dom.js";
import { clock, language } from "./format.js";
import { activity } from "./view-activity.js";
import { configuration } from "./view-config.js";
import { shadow } from "./view-shadow.js";
import { versions } from "./view-versions.js";

/** @typedef {import("./api.js").Policy} Policy */

const TABS = [
  { name: "activity", label: "Activity", view: activity },
  { name: "versions", label: "Versions", view: versions },
  { name: "shadow", label: "Shadow", view: shadow },
  { name: "configuration", label: "Configuration", view: configuration },
];

/** @param {Policy} policy */
export const badges = (policy) => [
  badge(`v${policy.version}`, "accent"),
  badge(language(policy.language)),
  policy.shadow !== null && badge(`shadow v${policy.shadow}`),
  policy.unconfirmed && badge("unconfirmed", "warn"),
  policy.error && badge("not loaded", "bad"),
];

/** @param {import("./dom.js").Context} context */
export async function policy(context) {
  const { signal, reload } = context;
  const [name, tabName, ...rest] = context.path;
  const tab = tabName ? TABS.find((each) => each.name === tabName) : TABS[0];
  if (!tab) throw new Error("there is no such page");
  /** @type {Policy} */
  const shown = await ask(path`policies/${name}`, { signal });
  // Others change policies too.
  const watch = live(signal, async () => {
    const now = await ask(path`policies/${name}`, { signal });
    if (JSON.stringify(now) !== JSON.stringify(shown)) reload();
  });
  const [body] = await Promise.all([
    tab.view({ ...context, path: rest }, shown).catch(complaint),
    watch,
  ]);

  const links = TABS.map((each) => {
    const href = path`#/policies/${name}/${each.name}`;
    return h("a", { href, "aria-current": each === tab && "page" }, each.label);
  });
  const tryIt = h("a", { class: "button", href: path`#/playground/${name}` }, "Open in playground");
  return h(
    "div",
    { class: "stack" },
    h(
      "div",
      { class: "heading" },
      h("div", { class: "badges" }, h("h1", {}, name), badges(shown)),
      context.token.role === "admin" && shown.language === "lua" && tryIt,
    ),
    shown.error && complaint(`the live version did not load: ${shown.error}`),
    unconfirmed(context, shown),
    h("nav", { class: "tabs", "aria-label": name }, links),
    body,
  );
}

/**
 * @param {import("./dom.js").Context} context
 * @param {Policy} policy
 */
function unconfirmed(context, { name, version, unconfirmed }) {
  if (!unconfirmed) return null;
  const { reverts_at, reverts_to } = unconfirmed;
  const fate = reverts_to === null ? "is withdrawn" : `goes back to version ${reverts_to}`;
  const confirm = changeButton(context, "Confirm", () => ({
    question: `Keep version ${version} of ${name}?`,
    detail: "It stays live until it is replaced.",
    act: async () => {
      await ask(path`policies/${name}/confirm`, { method: "POST", ifMatch: `${version}` });
      return `Version ${version} is confirmed.`;
    },
  }));
  const text = `Unless it is confirmed, this policy ${fate} at ${clock(reverts_at)}.`;
  return h("div", { class: "banner warn heading" }, text, confirm);
}
