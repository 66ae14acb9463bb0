// A policy's limits, and the data of its config model.

import { ask, chunks, path, request } from "./api.js";
import { badge, card, complaint, empty, facts, field, fill, form, h, note } from "./dom.js";
import { ago, size, whole } from "./format.js";

/** @typedef {{module: string, policies: string[], edited: boolean, modified_at: string}} Config */

/** A configuration may have millions of entries, so only its start is fetched. */
const MAX_CHARACTERS = 100_000;

/**
 * @param {import("./dom.js").Context} context
 * @param {import("./api.js").Policy} policy
 */
export async function configuration({ signal }, { name, limits, overrides }) {
  /** @type {{configs: Config[]}} */
  const { configs } = await ask("configs", { signal });
  const config = configs.find(({ policies }) => policies.includes(name));
  const advice = "A policy reads YANG-modelled data if its tollbar.toml names a model.";
  return h(
    "div",
    { class: "columns" },
    card("Limits", limits ? listLimits(limits, overrides) : note("None, since it did not load.")),
    config
      ? await data(config, signal)
      : empty("No config model", advice, '[config]\nschema = "FILE.yang"'),
  );
}

/**
 * @param {import("./api.js").Limits} limits
 * @param {object} overrides
 */
function listLimits({ fuel, memory, timeout, state, concurrency, queue }, overrides) {
  const rows = [
    ["fuel", "Fuel for a call", whole(fuel)],
    ["timeout", "Time for a call", timeout],
    ["memory", "Memory", size(memory)],
    ["state", "State", state ?? "default"],
    ["concurrency", "Concurrency", whole(concurrency)],
    ["queue", "Queue", whole(queue)],
  ];
  const origin = (/** @type {string} */ key) => key in overrides && badge("override", "accent");
  return facts(rows.map(([key, label, value]) => [label, [origin(key), " ", value]]));
}

/**
 * @param {Config} config
 * @param {AbortSignal} signal
 */
async function data({ module, policies, edited, modified_at }, signal) {
  const where = h("input", { value: "/", spellcheck: "false", autocapitalize: "off" });
  const formats = Object.entries({ text: "Text", json: "JSON", xml: "XML" });
  const options = formats.map(([value, label]) => h("option", { value }, label));
  const format = h("select", { onchange: show }, options);
  const defaults = h("input", { type: "checkbox", onchange: show });
  const output = h("div");
  let turn = 0;

  async function read() {
    const query = path`path=${where.value}&format=${format.value}&defaults=${`${defaults.checked}`}`;
    let text = "";
    for await (const chunk of chunks(await request(path`configs/${module}?` + query, { signal }))) {
      text += chunk;
      if (text.length > MAX_CHARACTERS) break;
    }
    const isCut = text.length > MAX_CHARACTERS;
    const shown = text.slice(0, MAX_CHARACTERS).trimEnd() || "Nothing is set here.";
    return [
      isCut &&
        h("p", { class: "banner warn" }, "This is only its start. Give a path to see a part."),
      h("pre", { class: "code block", id: "data", tabindex: 0 }, shown),
    ];
  }

  async function show() {
    const own = ++turn;
    const shown = await read().catch(complaint);
    if (own === turn) fill(output, shown);
  }

  await show();
  const source = edited ? "Edited on the server" : "From its policy's bundle";
  return card(
    `Data of ${module}`,
    note(`${source}, ${ago(modified_at)}. Read by ${policies.join(", ")}.`),
    form(
      { class: "actions query" },
      show,
      field("path", "Path", where),
      h("button", {}, "Show"),
      field("format", "Format", format),
      h("label", {}, defaults, "Defaults"),
    ),
    output,
  );
}
