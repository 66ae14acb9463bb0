// What a policy is doing now: plots, totals, and its faults and logs as they come.

import { ask, events, parseExactly, path, request } from "./api.js";
import { badge, card, facts, h, levelBadge, live, note, update } from "./dom.js";
import { clock, inline, whole } from "./format.js";
import { plots } from "./plot.js";

const MAX_EVENTS = 30;

/**
 * @param {import("./dom.js").Context} context
 * @param {import("./api.js").Policy} policy
 */
export async function activity({ signal }, { name, functions }) {
  const [charts, totals] = [plots(), h("div", { class: "stack" })];
  await live(signal, async () => {
    /** @type {import("./api.js").Activities} */
    const { policies, interval_seconds } = await ask(path`activity?policy=${name}`, { signal });
    if (!policies[0]) return;
    const { calls, faults, refused, counters, points } = policies[0];
    charts.show(points, interval_seconds);
    const faulted = Object.values(faults).reduce((sum, count) => sum + count, 0);
    const kinds = Object.entries(faults).map(([kind, count]) => [`of kind ${kind}`, count]);
    const all = [["Calls", calls], ["Faults", faulted], ...kinds, ["Refused as overload", refused]];
    const own = Object.entries(counters);
    update(totals, card("Totals", figures(all)), own.length > 0 && card("Counters", figures(own)));
  });
  const offered = functions.map((each) => h("code", {}, each));
  const side = h(
    "div",
    { class: "stack" },
    totals,
    card("Functions", h("div", { class: "badges" }, offered)),
  );
  charts.element.classList.add("large");
  const columns = h("div", { class: "columns" }, side, feed(name, signal));
  return h("div", { class: "stack" }, charts.element, columns);
}

/** @param {unknown[][]} pairs */
const figures = (pairs) =>
  facts(pairs.map(([name, count]) => [String(name), whole(Number(count))]));

/**
 * @param {string} policy
 * @param {AbortSignal} signal
 */
function feed(policy, signal) {
  const list = h("ol", { class: "feed", tabindex: 0, "aria-label": "Newest first", hidden: true });
  const waiting = note("None since this page was opened.");
  const pause = h("input", { type: "checkbox" });

  async function listen() {
    const stream = await request(path`events?policy=${policy}&kinds=fault,log`, { signal });
    list.dataset.listening = "";
    for await (const batch of events(stream)) {
      const fresh = batch.filter(({ kind }) => kind !== "dropped" && !pause.checked);
      if (fresh.length === 0) continue;
      list.prepend(...fresh.slice(-MAX_EVENTS).map(entry).reverse());
      while (list.children.length > MAX_EVENTS) list.lastElementChild?.remove();
      [list.hidden, waiting.hidden] = [false, true];
    }
  }
  // The plots' own requests say if the server is away.
  const keepListening = async () => {
    await listen().catch(() => {});
    if (!signal.aborted) setTimeout(keepListening, 2000);
  };
  keepListening();
  return card(["Faults and logs", h("label", { class: "note" }, pause, "Pause")], waiting, list);
}

/** @param {{json: string}} event */
function entry({ json }) {
  /** @type {{at: string, function: string, fault?: import("./api.js").Fault, args?: unknown} & import("./api.js").LogLine} */
  const { at, function: called, fault, args, level, message } = parseExactly(json);
  return h(
    "li",
    {},
    h("time", { class: "note" }, clock(at)),
    fault ? badge(`${fault.kind} fault`, "bad") : levelBadge(level),
    h(
      "div",
      { class: "code" },
      fault ? fault.message : message,
      fault && note(`${called} ${inline(args)}`),
    ),
  );
}
