// Builds elements. Strings only ever become text, so nothing that a policy wrote can become markup.

import { sentence, visible } from "./format.js";

/**
 * @typedef {Node | string | number | null | undefined | false} Child
 * @typedef {Record<string, string | number | boolean | undefined | (() => unknown)>} Attributes
 *
 * @typedef {object} Context What a view is given.
 * @property {string[]} path The segments of the address that follow the view's own.
 * @property {AbortSignal} signal Tells that the user has left the view.
 * @property {import("./api.js").Token} token
 * @property {() => void} reload
 */

/**
 * @template {Element} T
 * @param {T} element
 * @param {Attributes} attributes a function listens for the event of its name, as `onclick` does
 * @param {(Child | Child[])[]} children
 */
function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value !== undefined) element.setAttribute(name, String(value));
  }
  fill(element, ...children);
  return element;
}

/**
 * Replaces an element's children.
 * @param {Element} element
 * @param {...(Child | Child[])} children
 */
export function fill(element, ...children) {
  element.replaceChildren();
  for (const child of children.flat()) {
    if (child instanceof Node) element.append(child);
    else if (child || child === 0) element.append(visible(String(child)));
  }
}

/**
 * Like `fill`, but leaves the selection and the focus alone if nothing has changed.
 * @param {Element} element
 * @param {...(Child | Child[])} children
 */
export function update(element, ...children) {
  const draft = /** @type {Element} */ (element.cloneNode());
  fill(draft, ...children);
  if (!draft.isEqualNode(element)) fill(element, [...draft.childNodes]);
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Attributes} [attributes]
 * @param {...(Child | Child[])} children
 */
export const h = (tag, attributes = {}, ...children) =>
  build(document.createElement(tag), attributes, children);

/**
 * @template {keyof SVGElementTagNameMap} K
 * @param {K} tag
 * @param {Attributes} [attributes]
 * @param {...(Child | Child[])} children
 */
export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/**
 * @param {Child | Child[]} heading
 * @param {...(Child | Child[])} children
 */
export const card = (heading, ...children) =>
  h("section", { class: "card" }, h("h2", {}, heading), ...children);

/**
 * @param {Child} text
 * @param {"" | "good" | "bad" | "warn" | "accent"} [tone]
 */
export const badge = (text, tone = "") => h("span", { class: `badge ${tone}` }, text);

/** @param {string} level of a line of a log */
export const levelBadge = (level) =>
  badge(level, level === "error" ? "bad" : level === "warn" ? "warn" : "");

/** @param {...(Child | Child[])} children */
export const note = (...children) => h("p", { class: "note" }, ...children);

/** @param {unknown} error */
export const complaint = (error) => h("p", { class: "banner bad", role: "alert" }, sentence(error));

/**
 * @param {string} heading
 * @param {string} advice
 * @param {string} command
 */
export const empty = (heading, advice, command) =>
  h("div", { class: "empty" }, card(heading, note(advice), h("code", {}, command)));

/** @param {[Child, Child | Child[]][]} pairs */
export const facts = (pairs) =>
  h(
    "dl",
    { class: "facts" },
    pairs.map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))),
  );

/**
 * @param {string} id
 * @param {string} label
 * @param {HTMLElement} control
 */
export function field(id, label, control) {
  control.id = id;
  return h("div", { class: "field" }, h("label", { for: id }, label), control);
}

/**
 * A form that is never sent anywhere.
 * @param {Attributes} attributes
 * @param {() => unknown} submit
 * @param {...(Child | Child[])} children
 */
export function form(attributes, submit, ...children) {
  const element = h("form", attributes, ...children);
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    submit();
  });
  return element;
}

/** What a screen reader should announce, and the eye catch. */
export const toast = h("div", { class: "toast", role: "status" });
/** Why what is shown may be out of date. */
export const outage = h("div");

/**
 * A button for admins, which asks before it makes a change and then shows the view anew.
 * @param {Context} context
 * @param {string} label
 * @param {() => {question: string, detail: string, act: () => Promise<string>}} plan
 */
export function changeButton({ token, reload }, label, plan) {
  const disabled = token.role !== "admin";
  const title = disabled ? "This needs an admin token" : undefined;
  return h("button", { type: "button", disabled, title, onclick: open }, label);

  function open() {
    const { question, detail, act } = plan();
    const problem = h("div");
    const yes = h("button", { type: "button", class: "primary", onclick: proceed }, label);
    const no = h("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
    /** @type {HTMLDialogElement} */
    const dialog = h(
      "dialog",
      { "aria-label": question, onclose: () => dialog.remove() },
      h("h2", {}, question),
      h("p", {}, detail),
      problem,
      h("div", { class: "actions" }, no, yes),
    );
    document.body.append(dialog);
    dialog.showModal();

    async function proceed() {
      yes.disabled = true;
      try {
        fill(toast, h("p", { class: "banner good" }, await act()));
        reload();
        dialog.close();
      } catch (error) {
        fill(problem, complaint(error));
        no.focus();
      }
    }
  }
}

/**
 * Runs `refresh` now, and then every two seconds while the view is in sight.
 * @param {AbortSignal} signal
 * @param {() => Promise<void>} refresh
 */
export async function live(signal, refresh) {
  await refresh();
  setTimeout(async function again() {
    try {
      if (!document.hidden && !signal.aborted) await refresh().then(() => update(outage));
    } catch (error) {
      if (!signal.aborted) update(outage, complaint(`${sentence(error)} This may be out of date`));
    }
    if (!signal.aborted) setTimeout(again, 2000);
  }, 2000);
}
