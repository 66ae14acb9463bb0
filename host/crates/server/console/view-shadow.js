// How a policy's shadow compares with the live version, and its promotion.

import { parseExactly, path, request } from "./api.js";
import { differences } from "./code.js";
import {
  badge,
  card,
  changeButton,
  complaint,
  empty,
  facts,
  h,
  live,
  note,
  svg,
  update,
} from "./dom.js";
import { clock, inline, percent, whole } from "./format.js";

/**
 * @typedef {{result?: unknown, fault?: import("./api.js").Fault}} Answer
 * @typedef {{at: string, function: string, args: unknown, live: Answer, shadow: Answer}} Sample
 * @typedef {import("./api.js").Version & {live: number, agreed: number, disagreed: number,
 *   skipped: number, agreement: ?number, samples: Sample[], error: ?string}} Shadow
 */

const SAMPLES_SHOWN = 3;

/**
 * @param {import("./dom.js").Context} context
 * @param {import("./api.js").Policy} policy
 */
export async function shadow(context, { name, shadow: number }) {
  if (number === null) {
    const advice =
      "A shadow gets each call after the live version has answered it, and is compared.";
    return empty("No shadow", advice, `tollbar policy push ${name} FILE --shadow`);
  }
  const { signal } = context;
  const route = path`policies/${name}/shadow`;
  const read = async () => {
    const response = await request(route, { signal });
    const json = await response.text();
    /** @type {Shadow} */
    const report = { ...JSON.parse(json), samples: parseExactly(json).samples };
    return { report, ifMatch: response.headers.get("etag") ?? undefined };
  };
  // Only the shadow whose source is on the page may be promoted or stopped.
  const { report: first, ifMatch } = await read();
  let latest = first;
  const [score, samples, more] = [h("div", { class: "score" }), h("div"), h("div")];
  const rest = h("details", {}, h("summary", {}, "Earlier disagreements"), more);
  const pause = h("input", { type: "checkbox" });
  await live(signal, async () => {
    latest = (await read()).report;
    update(score, agreement(latest));
    if (pause.checked) return;
    const all = latest.samples.map(disagreement);
    update(samples, all.length ? all.slice(0, SAMPLES_SHOWN) : note("None so far."));
    update(more, all.slice(SAMPLES_SHOWN));
    rest.hidden = all.length <= SAMPLES_SHOWN;
  });

  const promote = changeButton(context, "Promote", () => ({
    question: `Make version ${first.version} of ${name} live?`,
    detail: `It has disagreed with version ${first.live} on ${whole(latest.disagreed)} of ${whole(latest.agreed + latest.disagreed)} calls.`,
    act: async () => {
      await request(`${route}/promote`, { method: "POST", ifMatch });
      return `Version ${first.version} is live.`;
    },
  }));
  promote.classList.add("primary");
  const stop = changeButton(context, "Stop shadow", () => ({
    question: `Stop the shadow of ${name}?`,
    detail: `Version ${first.version} stays in the history, and its comparison is lost.`,
    act: async () => {
      await request(route, { method: "DELETE", ifMatch });
      return "The shadow is stopped.";
    },
  }));
  const title = `Version ${first.version} against version ${first.live}`;
  const changes = await differences(name, first.live, first, signal).catch(complaint);
  return h(
    "div",
    { class: "stack" },
    first.error && complaint(`the shadow did not load: ${first.error}`),
    card([title, h("span", { class: "actions" }, stop, promote)], score),
    card(["Latest disagreements", h("label", { class: "note" }, pause, "Pause")], samples, rest),
    card("What it changes", h("div", { class: "stack" }, changes)),
  );
}

/** @param {Shadow} shadow */
function agreement({ agreement, agreed, disagreed, skipped }) {
  const share = h("strong", {}, agreement === null ? "–" : percent(agreement));
  const bar = svg(
    "svg",
    { class: disagreed ? "mixed" : "", "aria-hidden": "true" },
    // A few disagreements in a million still show.
    svg("rect", {
      width: `${Math.min(100 * (agreement ?? 0), disagreed ? 99.5 : 100)}%`,
      height: "100%",
    }),
  );
  const counts = Object.entries({ Agreed: agreed, Disagreed: disagreed, Skipped: skipped });
  return [
    h("div", {}, share, agreement === null ? " No calls yet" : " of calls agree", bar),
    facts(counts.map(([what, count]) => [what, whole(count)])),
  ];
}

/**
 * Each value within a result, by its path.
 * @param {unknown} value
 * @param {string} [at]
 * @returns {[string, string][]}
 */
function leaves(value, at = "") {
  const isTable = value && Object.getPrototypeOf(value) === Object.prototype;
  if (!isTable) return [[at, inline(value)]];
  return Object.entries(value).flatMap(([key, part]) => leaves(part, at ? `${at}.${key}` : key));
}

/** @param {Sample} sample */
function disagreement({ at, function: called, args, live, shadow }) {
  /**
   * What one answer has and the other has not.
   * @param {string} who
   * @param {Answer} answer
   * @param {Answer} other
   */
  function side(who, { result, fault }, other) {
    const theirs = new Map(leaves(other.result));
    const own = leaves(result).filter(([key, value]) => theirs.get(key) !== value);
    const lines = own.map(([key, value]) =>
      h("div", {}, key && h("span", { class: "comment" }, `${key} `), value),
    );
    return h(
      "div",
      {},
      fault ? badge(`${who}: ${fault.kind} fault`, "bad") : badge(who),
      h("div", { class: "code" }, fault ? fault.message : lines.length ? lines : "–"),
    );
  }
  return h(
    "div",
    { class: "sample" },
    h("div", {}, note(`${called} at ${clock(at)}`), h("div", { class: "code" }, inline(args))),
    side("live", live, shadow),
    side("shadow", shadow, live),
  );
}
