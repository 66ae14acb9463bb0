// The console's frame: who is signed in, and which view the address names.

import { ask, forgetAll, hasToken, path, session } from "./api.js";
import { badge, complaint, fill, h, outage, toast } from "./dom.js";
import { nodes } from "./view-nodes.js";
import { playground } from "./view-playground.js";
import { policies } from "./view-policies.js";
import { signIn } from "./view-sign-in.js";

/**
 * Each has a link at the top, and the addresses that start with `#/` and its name. The first is home.
 * @type {{name: string, label: string, view: (context: import("./dom.js").Context) => Promise<Node>}[]}
 */
const VIEWS = [
  { name: "policies", label: "Policies", view: policies },
  { name: "playground", label: "Playground", view: playground },
  { name: "nodes", label: "Nodes", view: nodes },
];

const navigation = h("nav", { "aria-label": "Main" });
const account = h("div", { class: "account" });
const main = h("main", { tabindex: -1 });
let visit = new AbortController();
/** @type {?import("./api.js").Token} */
let token = null;

function signOut() {
  forgetAll();
  show();
}

/** @param {AbortSignal} signal */
async function render(signal) {
  if (!hasToken()) {
    token = null;
    fill(navigation);
    fill(account);
    return signIn(show);
  }
  token ??= /** @type {import("./api.js").Token} */ (await ask("whoami", { signal }));
  const [first, ...rest] = location.hash.split("/").slice(1).map(decodeURIComponent);
  const current = first ? VIEWS.find(({ name }) => name === first) : VIEWS[0];
  const links = VIEWS.map(({ name, label }) =>
    h("a", { href: path`#/${name}`, "aria-current": name === current?.name && "page" }, label),
  );
  fill(navigation, links);
  const leave = h("button", { type: "button", onclick: signOut }, "Sign out");
  fill(account, h("span", {}, token.name), token.role !== token.name && badge(token.role), leave);
  if (!current) throw new Error("there is no such page");
  return current.view({ path: rest, signal, token, reload: show });
}

async function show() {
  visit.abort();
  visit = new AbortController();
  const { signal } = visit;
  const view = await render(signal).catch(complaint);
  if (signal.aborted) return;
  const from = document.activeElement?.getAttribute("href");
  fill(outage);
  fill(main, view);
  const heading = main.querySelector("h1");
  document.title = heading ? `${heading.textContent} · Tollbar` : "Tollbar";
  // A keyboard carries on from the link that it followed, if the new view has that too.
  const same = [...main.querySelectorAll("a")].find((link) => link.getAttribute("href") === from);
  if (!same) scrollTo(0, 0);
  (same ?? main.querySelector("input[autofocus]") ?? main).focus({ preventScroll: true });
}

const logo = h("img", { src: "console/icon.svg", alt: "" });
const top = h(
  "header",
  {},
  h("a", { class: "brand", href: "#/" }, logo, "Tollbar"),
  navigation,
  account,
);
fill(document.body, top, outage, main, toast);
toast.addEventListener("animationend", () => fill(toast));
addEventListener("hashchange", show);
session.addEventListener("lost", () => main.querySelector("#token") || show());
show();
