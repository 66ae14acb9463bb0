// Source code: to read, to compare and to edit.

import { ask, path } from "./api.js";
import { badge, fill, h, note } from "./dom.js";
import { size, visible } from "./format.js";

/**
 * @typedef {{name: string, size: number, text: ?string}} File
 * @typedef {{main: string, files: File[]}} Files
 * @typedef {{old: ?number, new: ?number, text: string}} Line
 * @typedef {{name: string, old_size: ?number, new_size: ?number, hunks: ?Line[][]}} FileChange
 * @typedef {[kind: string, text: string][]} Pieces
 */

const KEYWORDS =
  "and|break|do|else|elseif|end|false|for|function|goto|if|in|local|nil|not|or|repeat|return|then|true|until|while";
// Every opening has an end, if only that of the text, so that no search is made twice.
const LUA = new RegExp(
  [
    String.raw`(?<comment>--\[(?<a>=*)\[[^]*?(?:\]\k<a>\]|$)|--.*)`,
    String.raw`(?<string>\[(?<b>=*)\[[^]*?(?:\]\k<b>\]|$)|"(?:\\.|[^"\n])*"?|'(?:\\.|[^'\n])*'?)`,
    String.raw`(?<keyword>(?:${KEYWORDS})\b)`,
    String.raw`(?<number>\d[\w.]*)`,
    String.raw`\w+|[^]`,
  ].join("|"),
  "g",
);

/**
 * Each line of Lua, in pieces of one kind each.
 * @param {string} text
 */
function luaLines(text) {
  /** @type {Pieces[]} */
  const lines = [[]];
  for (const { 0: token, groups } of text.matchAll(LUA)) {
    const kind = ["comment", "string", "keyword", "number"].find((name) => groups?.[name]) ?? "";
    token.split("\n").forEach((part, index) => {
      if (index > 0) lines.push([]);
      const line = lines[lines.length - 1];
      const last = line.at(-1);
      if (last?.[0] === kind) last[1] += part;
      else line.push([kind, part]);
    });
  }
  return lines;
}

/** @param {Pieces} pieces */
const paint = (pieces) =>
  pieces.map(([kind, text]) =>
    kind ? h("span", { class: kind }, new Text(text)) : new Text(text),
  );

/**
 * @param {string} name
 * @param {string} policy whose name an upload of one file goes by
 * @param {string} language
 */
const isLua = (name, policy, language) =>
  name.endsWith(".lua") || (name === policy && language === "lua");

/**
 * @param {import("./dom.js").Child[]} heading
 * @param {import("./dom.js").Child | Node[]} body
 */
const file = (heading, body) => h("section", { class: "file" }, h("h3", {}, heading), body);

/**
 * All the files of a version.
 * @param {string} policy
 * @param {import("./api.js").Version} version
 * @param {AbortSignal} signal
 */
export async function sources(policy, { version, language }, signal) {
  /** @type {Files} */
  const { files } = await ask(path`policies/${policy}/versions/${version}/files`, { signal });
  return files.map(({ name, size: bytes, text }) => {
    const heading = [name, badge(size(bytes))];
    if (text === null) return file(heading, note("It is not text, or is too long to show."));
    const safe = visible(text.trimEnd());
    const lines = isLua(name, policy, language) ? luaLines(safe).map(paint) : safe.split("\n");
    const listing = lines.map((line) => h("div", {}, line));
    return file(heading, h("div", { class: "code listing" }, listing));
  });
}

/**
 * How a version's files differ from those of the version `from`.
 * @param {string} policy
 * @param {number} from
 * @param {import("./api.js").Version} to
 * @param {AbortSignal} signal
 */
export async function differences(policy, from, { version, language }, signal) {
  const route = path`policies/${policy}/versions/${version}/diff?from=${from}`;
  /** @type {{files: FileChange[]}} */
  const { files } = await ask(route, { signal });
  if (files.length === 0) return [note("Their files are the same.")];
  return files.map((change) => fileChange(change, isLua(change.name, policy, language)));
}

/**
 * @param {FileChange} change
 * @param {boolean} inLua
 */
function fileChange({ name, old_size, new_size, hunks }, inLua) {
  const heading = [
    name,
    old_size === null && badge("added"),
    new_size === null && badge("removed"),
  ];
  if (!hunks?.length) {
    const sizes = [old_size, new_size].flatMap((bytes) => (bytes === null ? [] : size(bytes)));
    const why = hunks ? "No line differs" : "It is not text, or is too long to show";
    return file(heading, note(`${why}: ${sizes.join(" → ")}.`));
  }
  const count = (/** @type {"old" | "new"} */ side) =>
    hunks.flat().filter((line) => line[side] === null).length;
  /** @param {Line} line */
  const row = (line) => {
    const tag = line.old === null ? "ins" : line.new === null ? "del" : "span";
    const text = inLua ? paint(luaLines(visible(line.text))[0]) : line.text;
    const numbers = [line.old, line.new].map((number) => h("i", {}, number));
    return h("div", { class: tag }, numbers, h(tag, {}, text));
  };
  return file(
    [...heading, badge(`+${count("old")}`, "good"), badge(`−${count("new")}`, "bad")],
    hunks.map((hunk) => h("div", { class: "code hunk" }, hunk.map(row))),
  );
}

/**
 * A text area for Lua, which lies unseen on its own coloured copy. Tab leaves it, as it does any other.
 * @param {string} text
 */
export function editor(text) {
  const copy = h("div", { class: "code listing", "aria-hidden": "true" });
  const input = h("textarea", { class: "code", spellcheck: "false", autocapitalize: "off" });
  const element = h("div", { class: "editor" }, h("div", {}, copy, input));
  /** @type {Map<string, HTMLElement>} */
  let drawn = new Map();

  function redraw() {
    const earlier = drawn;
    drawn = new Map();
    const lines = luaLines(input.value).map((pieces) => {
      const key = JSON.stringify(pieces);
      const line = (!drawn.has(key) && earlier.get(key)) || h("div", {}, paint(pieces));
      drawn.set(key, line);
      return line;
    });
    fill(copy, lines);
    input.scrollTop = 0;
    mark(undefined);
  }

  /** @param {number | undefined} line the one at fault */
  function mark(line) {
    copy.querySelector(".faulty")?.classList.remove("faulty");
    if (line) (copy.children[line - 1] ?? copy.lastElementChild).classList.add("faulty");
  }

  /** @param {number} line */
  function goTo(line) {
    const before = input.value.split("\n").slice(0, line - 1);
    const start = before.reduce((sum, text) => sum + text.length + 1, 0);
    input.focus({ preventScroll: true });
    input.setSelectionRange(start, start);
    copy.children[line - 1]?.scrollIntoView({ block: "center" });
  }

  input.value = text;
  input.setSelectionRange(0, 0);
  input.addEventListener("input", redraw);
  input.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.ctrlKey || event.metaKey || event.isComposing) return;
    const before = input.value.slice(0, input.selectionStart);
    const indent = before.slice(before.lastIndexOf("\n") + 1).match(/^[ \t]*/)?.[0];
    // Only this command leaves the browser able to undo.
    if (indent && document.execCommand("insertText", false, `\n${indent}`)) event.preventDefault();
  });
  redraw();
  return { element, input, mark, goTo };
}
