// The servers that share this store, and which version of each policy they run.

import { ask, path } from "./api.js";
import { badge, card, facts, h, live, note, update } from "./dom.js";
import { ago, sentence } from "./format.js";

/**
 * @typedef {{name: string, version: ?number, wanted: number, error: ?string}} Running
 * @typedef {{name: string, url: string, release: string, status: keyof typeof TONES,
 *   seen_at: string, error: ?string, policies: Running[]}} Server
 */

const TONES = /** @type {const} */ ({
  current: "good",
  behind: "warn",
  failing: "bad",
  down: "bad",
});

/** @param {Running} policy */
const version = ({ name, version, wanted }) =>
  h(
    "a",
    { class: `badge ${version === wanted ? "" : "bad"}`, href: path`#/policies/${name}` },
    `${name} ${version === null ? "does not run" : `v${version}`}`,
  );

/** @param {string} text */
const problem = (text) => h("p", { class: "banner bad" }, sentence(text));

/**
 * @param {Server} node
 * @param {boolean} isThisOne
 */
function describe({ name, url, release, status, seen_at, error, policies }, isThisOne) {
  const failed = policies.filter((policy) => policy.error);
  return card(
    [isThisOne ? `${name} (this server)` : name, " ", badge(status, TONES[status])],
    h(
      "div",
      { class: "stack" },
      facts([
        ["Listens on", url],
        ["Tollbar", release],
        ["Last seen", ago(seen_at)],
      ]),
      policies.length > 0 && h("div", { class: "badges" }, policies.map(version)),
      error && problem(error),
      failed.map((it) => problem(`${it.name} v${it.wanted} does not load here: ${it.error}`)),
    ),
  );
}

/** @param {import("./dom.js").Context} context */
export async function nodes({ signal }) {
  const list = h("div", { class: "stack" });
  await live(signal, async () => {
    /** @type {{nodes: Server[], answered_by: string, store: string}} */
    const { nodes, answered_by, store } = await ask("nodes", { signal });
    update(
      list,
      nodes.map((node) => describe(node, node.name === answered_by)),
      store === "sqlite" && note("Servers that are started with the same --store show here too."),
    );
  });
  return h("div", { class: "stack" }, h("h1", {}, "Nodes"), list);
}
