// Every policy, each with its plots.

import { ask, path } from "./api.js";
import { empty, fill, h, live, update } from "./dom.js";
import { plots } from "./plot.js";
import { badges, policy } from "./view-policy.js";

/** @param {string} name */
function row(name) {
  const [state, charts] = [h("div", { class: "badges" }), plots()];
  const link = h("a", { href: path`#/policies/${name}` }, name);
  const element = h(
    "li",
    { class: "card" },
    h("div", {}, h("h2", {}, link), state),
    charts.element,
  );
  return { element, state, charts };
}

/** @param {import("./dom.js").Context} context */
export async function policies(context) {
  if (context.path[0]) return policy(context);
  const { signal } = context;
  const filter = h("input", { type: "search", placeholder: "Filter", "aria-label": "Filter" });
  const [list, nothing] = [h("ul", { class: "policies" }), h("div")];
  /** @type {Map<string, ReturnType<typeof row>>} */
  let rows = new Map();

  function narrow() {
    const wanted = filter.value.trim().toLowerCase();
    for (const [name, { element }] of rows) element.hidden = !name.toLowerCase().includes(wanted);
  }
  filter.addEventListener("input", narrow);

  await live(signal, async () => {
    /** @type {[{policies: import("./api.js").Policy[]}, import("./api.js").Activities]} */
    const [all, activity] = await Promise.all([
      ask("policies", { signal }),
      ask("activity?points=60", { signal }),
    ]);
    const names = all.policies.map(({ name }) => name);
    if (names.join() !== [...rows.keys()].join()) {
      rows = new Map(names.map((name) => [name, rows.get(name) ?? row(name)]));
      fill(
        list,
        [...rows.values()].map(({ element }) => element),
      );
      narrow();
    }
    const points = new Map(activity.policies.map(({ name, points }) => [name, points]));
    for (const each of all.policies) {
      const shown = rows.get(each.name);
      if (shown) update(shown.state, badges(each));
      shown?.charts.show(points.get(each.name) ?? [], activity.interval_seconds);
    }
    filter.hidden = names.length < 2;
    const advice = "Push one, and it will show here.";
    update(nothing, !names.length && empty("No policies yet", advice, "tollbar policy push FILE"));
  });
  const heading = h("div", { class: "heading" }, h("h1", {}, "Policies"), filter);
  return h("div", { class: "stack" }, heading, list, nothing);
}
