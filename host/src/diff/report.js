// Searches the table of changed routes, and shows it a page at a time.

const PAGE = 100;

/**
 * @template {Element} T
 * @param {string} id
 * @param {new () => T} type
 */
function byId(id, type) {
  const element = document.getElementById(id);
  if (!(element instanceof type)) throw new TypeError(`no #${id}`);
  return element;
}

/**
 * An address or prefix as the bits that it fixes, after a mark of its family.
 * @param {string} text
 */
function bitsOf(text) {
  const [address, length] = text.split("/");
  let bits;
  if (/^\d+(\.\d+){3}$/.test(address)) {
    bits = address.split(".").map((octet) => Number(octet).toString(2).padStart(8, "0"));
  } else if (/^[\da-f:]+$/.test(address) && /::|(:.*){7}/.test(address)) {
    const [head, tail = []] = address.split("::").map((half) => half.split(":").filter(Boolean));
    const gap = Array(Math.max(8 - head.length - tail.length, 0)).fill("0");
    const groups = [...head, ...gap, ...tail];
    bits = groups.map((group) => Number.parseInt(group, 16).toString(2).padStart(16, "0"));
  }
  return bits && `${bits.length}:${bits.join("").slice(0, Number(length || 128))}`;
}

const search = byId("search", HTMLInputElement);
const kind = byId("kind", HTMLSelectElement);
const more = byId("more", HTMLButtonElement);
const body = byId("routes", HTMLTableElement).tBodies[0];
const routes = Array.from(body.rows, (row) => {
  const cells = Array.from(row.cells, (cell) => cell.textContent.toLowerCase());
  return { row, text: ` ${cells.join(" ")} `, bits: bitsOf(cells[1]) ?? "", path: cells[3] };
});

/**
 * An address or prefix finds the routes that cover it or lie within it, and an AS those that came
 * through it. Any other word is looked for as it is.
 * @param {string} word
 * @returns {(route: (typeof routes)[number]) => boolean}
 */
function matcher(word) {
  const bits = bitsOf(word);
  const asn = word.match(/^as(\d+)$/)?.[1];
  if (!bits && !asn) return (route) => route.text.includes(word);
  return (route) =>
    route.text.includes(` ${word} `) ||
    (bits
      ? bits.startsWith(route.bits) || route.bits.startsWith(bits)
      : route.path.split(/\D+/).some((hop) => hop === asn));
}

/** @param {number} most */
function show(most) {
  const matchers = search.value.toLowerCase().split(/\s+/).filter(Boolean).map(matcher);
  const found = routes
    .filter((route) => !kind.value || route.row.dataset.kind === kind.value)
    .filter((route) => matchers.every((matches) => matches(route)));
  body.replaceChildren(...found.slice(0, most).map((route) => route.row));
  const [some, all] = [found, routes].map((list) => list.length.toLocaleString("en"));
  byId("found", HTMLOutputElement).value = `${some} of ${all}`;
  more.hidden = found.length <= most;
}

search.addEventListener("input", () => show(PAGE));
kind.addEventListener("change", () => show(PAGE));
more.addEventListener("click", () => show(body.rows.length + 5 * PAGE));
byId("controls", HTMLElement).hidden = false;
show(PAGE);
