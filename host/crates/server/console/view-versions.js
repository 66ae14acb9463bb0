// A policy's history: what each version changed, and the way back to it.

import { ask, path } from "./api.js";
import { differences, sources } from "./code.js";
import { badge, changeButton, complaint, field, fill, h, note } from "./dom.js";
import { ago, language, size } from "./format.js";

/**
 * @typedef {import("./api.js").Version} Version
 * @typedef {import("./api.js").Policy} Policy
 * @typedef {{versions: Version[], next: ?number}} Page
 */

/**
 * @param {import("./dom.js").Context} context
 * @param {Policy} policy
 */
export async function versions(context, policy) {
  const { signal } = context;
  const { name } = policy;
  /** @type {[Page, Version]} */
  let [page, chosen] = await Promise.all([
    ask(path`policies/${name}/versions`, { signal }),
    ask(path`policies/${name}/versions/${context.path[0] || policy.version}`, { signal }),
  ]);
  const item = (/** @type {Version} */ version) => listed(policy, version, chosen);
  const list = h("ol", {}, page.versions.map(item));
  const older = h("button", { type: "button", hidden: !page.next, onclick: showOlder }, "Older");
  const against = comparison(page.versions, chosen);
  const files = h("div", { class: "stack" });

  async function showOlder() {
    try {
      page = await ask(path`policies/${name}/versions?before=${page.next ?? 0}`, { signal });
      list.append(...page.versions.map(item));
      older.hidden = !page.next;
    } catch (error) {
      list.after(complaint(error));
    }
  }

  async function compare() {
    const from = against.value;
    const read = from ? differences(name, +from, chosen, signal) : sources(name, chosen, signal);
    const shown = await read.catch(complaint);
    if (from === against.value) fill(files, shown);
  }
  against.addEventListener("change", compare);
  await compare();

  const about = [language(chosen.language), size(chosen.size), chosen.digest.slice(0, 19)];
  const heading = h(
    "div",
    { class: "heading" },
    h("div", {}, h("h2", {}, `Version ${chosen.version}`), note(about.join(" · "))),
    h(
      "div",
      { class: "actions" },
      field("against", "Show", against),
      rollBack(context, policy, chosen),
    ),
  );
  return h(
    "div",
    { class: "columns" },
    h("nav", { class: "card history", "aria-label": "Versions" }, list, older),
    h("div", { class: "card stack" }, heading, files),
  );
}

/**
 * @param {Policy} policy
 * @param {Version} listed
 * @param {Version} chosen
 */
function listed(policy, { version, created_at, created_by }, chosen) {
  const href = path`#/policies/${policy.name}/versions/${version}`;
  const link = h(
    "a",
    { href, "aria-current": version === chosen.version && "page" },
    h("strong", {}, `Version ${version}`),
    version === policy.version && badge("live", "good"),
    version === policy.shadow && badge("shadow"),
    h("span", { class: "note", title: created_at }, `${ago(created_at)}, by ${created_by}`),
  );
  return h("li", {}, link);
}

/**
 * @param {Version[]} all
 * @param {Version} chosen
 */
function comparison(all, { version, previous }) {
  const numbers = new Set([...all.map((each) => each.version), previous ?? version]);
  numbers.delete(version);
  const options = [...numbers].map((value) =>
    h("option", { value, selected: value === previous }, `Changes from version ${value}`),
  );
  return h("select", {}, h("option", { value: "" }, "All its source"), options);
}

/**
 * Its button, for the version that is chosen or else for the one before the live one.
 * @param {import("./dom.js").Context} context
 * @param {Policy} policy
 * @param {Version} chosen
 */
function rollBack(context, { name, version: current, previous }, chosen) {
  const version = chosen.version === current ? previous : chosen.version;
  if (version === null) return null;
  const label =
    version < current ? `Roll back to version ${version}` : `Make version ${version} live`;
  return changeButton(context, label, () => ({
    question: `${label}?`,
    detail: `It replaces version ${current} of ${name} from the next call on.`,
    act: async () => {
      const options = { method: "POST", body: { version }, ifMatch: `${current}` };
      await ask(path`policies/${name}/rollback`, options);
      return `Version ${version} is live.`;
    },
  }));
}
