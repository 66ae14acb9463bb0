// Edits a script, and tries it on the server without deploying it.

import { ask, Problem, parseExactly, path, request } from "./api.js";
import { editor } from "./code.js";
import {
  badge,
  card,
  complaint,
  empty,
  field,
  fill,
  form,
  h,
  levelBadge,
  note,
  update,
} from "./dom.js";
import { inline, whole } from "./format.js";

/**
 * @typedef {import("./api.js").Fault} Fault
 * @typedef {import("./api.js").LogLine} LogLine
 * @typedef {{name: string, signature: string, sample: object}} Offer
 * @typedef {{result?: unknown, fault?: Fault, fuel_used: number, logs: LogLine[], events?: unknown}} Outcome
 * @typedef {{file: string, limits: import("./api.js").Limits, functions: Offer[],
 *   load_logs: LogLine[], outcome: ?Outcome, verdict: ?{action: string, changes: object}}} Trial
 */

const EXAMPLE = `function route_match(prefix, attributes, peer,
    RM_FAILURE, RM_NOMATCH, RM_MATCH, RM_MATCH_AND_CHANGE)
  if prefix.length > 24 then
    return { action = RM_NOMATCH }
  end
  if peer.remote_as == 64500 then
    log.info("preferring", prefix.network)
    attributes.localpref = 200
    return { action = RM_MATCH_AND_CHANGE, attributes = attributes }
  end
  return { action = RM_MATCH }
end
`;
/** After this pause in typing the script is loaded, to find its functions or its mistake. */
const PAUSE_MILLISECONDS = 600;

/** @param {unknown} value */
const pretty = (value) => JSON.stringify(value, null, 2);

/** @param {import("./dom.js").Context} context */
export async function playground({ path: [base], signal, token, reload }) {
  const title = h("h1", {}, "Playground");
  if (token.role !== "admin") {
    const why = "The playground runs any code on the server, as an upload does.";
    const refusal = empty(
      "This needs an admin token",
      why,
      "tollbar token create NAME --role admin",
    );
    return h("div", { class: "stack" }, title, refusal);
  }
  /** @type {{policies: import("./api.js").Policy[]}} */
  const { policies } = await ask("policies", { signal });
  const original = await startingPoint(policies, base, signal);
  const draftKey = `tollbar.draft.${base ?? ""}`;
  const source = editor(sessionStorage.getItem(draftKey) ?? original.text);

  const scripts = policies.filter(({ language }) => language === "lua");
  const bases = scripts.map(({ name }) => h("option", { selected: name === base }, name));
  const from = h("select", {}, h("option", { value: "" }, "An example"), bases);
  from.addEventListener("change", () => {
    location.hash = from.value ? path`#/playground/${from.value}` : "#/playground";
  });
  const discard = h("button", { type: "button" }, "Discard edits");
  discard.addEventListener("click", () => {
    sessionStorage.removeItem(draftKey);
    reload();
  });
  const noteDraft = () => {
    discard.disabled = source.input.value === original.text;
    if (discard.disabled) sessionStorage.removeItem(draftKey);
    else sessionStorage.setItem(draftKey, source.input.value);
  };
  source.input.addEventListener("input", noteDraft);
  source.input.id = "source";
  noteDraft();

  const lent = "with its modules, models, data and limits";
  return h(
    "div",
    { class: "stack" },
    h(
      "div",
      { class: "heading" },
      h(
        "div",
        {},
        title,
        note(`Nothing here is deployed.${base ? ` It runs as ${base} would, ${lent}.` : ""}`),
      ),
      h("div", { class: "actions" }, field("base", "Start from", from), discard),
    ),
    await bench(source, original.file, base, signal),
  );
}

/**
 * @param {import("./api.js").Policy[]} policies
 * @param {string | undefined} base
 * @param {AbortSignal} signal
 */
async function startingPoint(policies, base, signal) {
  if (!base) return { file: "playground.lua", text: EXAMPLE };
  const policy = policies.find(({ name, language }) => name === base && language === "lua");
  if (!policy) throw new Error(`there is no policy ${base} in Lua`);
  /** @type {import("./code.js").Files} */
  const { main, files } = await ask(path`policies/${base}/versions/${policy.version}/files`, {
    signal,
  });
  const text = files.find(({ name }) => name === main)?.text;
  if (typeof text !== "string") throw new Error(`the script of ${base} is too long to edit here`);
  return { file: main, text };
}

/**
 * The editor, the call and its outcome.
 * @param {ReturnType<typeof editor>} source
 * @param {string} file
 * @param {string | undefined} policy
 * @param {AbortSignal} signal
 */
async function bench(source, file, policy, signal) {
  const call = callForm();
  const state = h("div");
  const output = h(
    "div",
    { id: "output", class: "stack", "aria-live": "polite" },
    note("Run it to see."),
  );
  let timer = 0;

  /** @param {Fault} fault */
  function explain(fault) {
    const line = fault.file === file ? fault.line : undefined;
    source.mark(line);
    const jump =
      line &&
      h("button", { type: "button", onclick: () => source.goTo(line) }, `Go to line ${line}`);
    const frames = (fault.backtrace ?? []).map((frame) => note(frame));
    return h(
      "div",
      { class: "banner bad fault" },
      h("div", { class: "code" }, fault.message, frames),
      jump,
    );
  }

  /**
   * Loads the script and makes the call, if there is one. An answer about older text is dropped.
   * @param {object} [wanted]
   * @returns {Promise<Trial | Node[] | undefined>} the trial, or why there is none
   */
  async function attempt(wanted) {
    const body = { source: source.input.value, policy, ...wanted };
    /** @type {Trial | Error} */
    const answer = await request("playground", { method: "POST", body, signal })
      .then(async (response) => parseExactly(await response.text()))
      .catch((error) => error);
    if (body.source !== source.input.value) return undefined;
    if (!(answer instanceof Error)) {
      call.offer(answer.functions);
      fill(state);
      return answer;
    }
    if (!(answer instanceof Problem && answer.fault)) return [complaint(answer)];
    fill(state, explain(answer.fault));
    return [h("div", {}, badge("does not load", "bad")), ...logs(answer.logs ?? [])];
  }

  async function run() {
    clearTimeout(timer);
    output.setAttribute("aria-busy", "true");
    // The function may be newer than the list of them.
    let answer = await attempt();
    try {
      if (answer && !Array.isArray(answer)) answer = await attempt(call.read());
    } catch (error) {
      answer = [complaint(error)];
    }
    if (answer) fill(output, Array.isArray(answer) ? answer : describe(answer, explain));
    output.removeAttribute("aria-busy");
  }

  source.input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(attempt, PAUSE_MILLISECONDS);
  });
  const first = await attempt();
  if (Array.isArray(first)) fill(output, first);
  const element = form(
    { class: "bench" },
    run,
    card(h("label", { for: "source" }, file), source.element, state),
    h("div", { class: "stack" }, call.element, card("Outcome", output)),
  );
  element.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) run();
  });
  return element;
}

/** The function and its arguments, which follow the signature until the user edits them. */
function callForm() {
  const choice = h("select", { onchange: () => follow() });
  const args = h("textarea", {
    class: "code",
    rows: 6,
    spellcheck: "false",
    autocapitalize: "off",
  });
  const signature = h("code", { class: "note" });
  /** @type {Offer[]} */
  let offers = [];
  /** @type {Map<string, string>} */
  const edited = new Map();

  function follow() {
    const offer = offers.find(({ name }) => name === choice.value);
    const text = edited.get(choice.value) ?? pretty(offer?.sample ?? {});
    if (args.value !== text) args.value = text;
    fill(signature, offer?.signature ?? "It defines no global function.");
  }
  args.addEventListener("input", () => edited.set(choice.value, args.value));
  const reset = () => {
    edited.delete(choice.value);
    follow();
  };

  const element = h(
    "section",
    { class: "card stack" },
    field("function", "Function", choice),
    h("details", {}, h("summary", {}, "Signature"), signature),
    field("args", "Arguments, as JSON", args),
    h(
      "div",
      { class: "actions" },
      h("button", { class: "primary", id: "run" }, "Run"),
      h("button", { type: "button", onclick: reset }, "Reset arguments"),
      h("kbd", { class: "note" }, "Ctrl+Enter runs"),
    ),
  );
  return {
    element,
    /** @param {Offer[]} functions */
    offer(functions) {
      const chosen = choice.value || "route_match";
      offers = functions;
      update(
        choice,
        functions.map(({ name }) => h("option", { value: name }, name)),
      );
      if (functions.some(({ name }) => name === chosen)) choice.value = chosen;
      follow();
    },
    read() {
      if (!choice.value) throw new Error("the script defines no global function to call");
      try {
        return { function: choice.value, args: parseExactly(args.value.trim() || "{}") };
      } catch (error) {
        throw new Error(`the arguments are not JSON: ${/** @type {Error} */ (error).message}`);
      }
    },
  };
}

/**
 * @param {Trial} trial
 * @param {(fault: Fault) => Node} explain
 */
function describe({ outcome, verdict, limits, load_logs }, explain) {
  if (!outcome) return [];
  const { result, fault, fuel_used, events } = outcome;
  const block = (/** @type {string} */ name, /** @type {unknown} */ value) =>
    h(
      "div",
      {},
      h("h3", {}, name),
      h("pre", { class: "code block", tabindex: 0 }, (verdict ? inline : pretty)(value)),
    );
  const tone = verdict && !verdict.action.startsWith("match") ? "warn" : "good";
  const summary = fault
    ? badge(`${fault.kind} fault`, "bad")
    : badge(verdict?.action ?? "ok", tone);
  const fuel = h(
    "span",
    { id: "fuel" },
    h("strong", {}, whole(fuel_used)),
    ` of ${whole(limits.fuel)} fuel`,
  );
  return [
    h("div", { class: "heading" }, summary, fuel),
    fault && explain(fault),
    verdict && Object.keys(verdict.changes).length > 0 && block("Changes", verdict.changes),
    ...logs([...load_logs, ...outcome.logs]),
    !fault && block("Result", result),
    events !== undefined && block("Events", events),
  ];
}

/** @param {LogLine[]} lines */
function logs(lines) {
  if (lines.length === 0) return [];
  const items = lines.map(({ level, message }) =>
    h("li", {}, levelBadge(level), h("div", { class: "code" }, message)),
  );
  return [h("div", {}, h("h3", {}, "Logs"), h("ol", { class: "feed", tabindex: 0 }, items))];
}
