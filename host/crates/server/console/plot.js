// Small plots of a policy's activity.

import { fill, h, svg } from "./dom.js";
import { clock, duration, short } from "./format.js";

/**
 * @typedef {import("./api.js").Point} Point
 * @typedef {object} Measure
 * @property {string} name
 * @property {string} title
 * @property {(point: Point, interval: number) => ?number} read
 * @property {(value: number) => string} write
 */

/** @param {number} rate */
const perSecond = (rate) => `${short(rate)}/s`;

/** @type {Measure[]} */
const MEASURES = [
  { name: "calls", title: "Calls", read: (it, time) => it.calls / time, write: perSecond },
  { name: "faults", title: "Faults", read: (it, time) => it.faults / time, write: perSecond },
  { name: "latency", title: "Mean latency", read: (it) => it.mean_seconds, write: duration },
  { name: "fuel", title: "Mean fuel", read: (it) => it.mean_fuel, write: short },
];

/**
 * The outline of each run of values, and the area beneath it. The height is 100.
 * @param {(?number)[]} values
 * @param {number} most
 */
function trace(values, most) {
  let line = "";
  let area = "";
  values.forEach((value, x) => {
    if (value === null) return;
    const at = `${x} ${100 - (100 * value) / (most || 1)}`;
    const starts = (values[x - 1] ?? null) === null;
    line += starts ? `M${at}h0` : `L${at}`;
    area += `${starts ? `M${x} 100` : ""}L${at}${(values[x + 1] ?? null) === null ? "V100Z" : ""}`;
  });
  return { line, area };
}

/**
 * A plot of one measure, with its latest value. Pointing at it shows an earlier one.
 * @param {Measure} measure
 */
function plot({ name, title, read, write }) {
  const [line, area, cursor] = ["line", "area", "cursor"].map((it) => svg("path", { class: it }));
  const chart = svg("svg", { preserveAspectRatio: "none", role: "img" }, area, line, cursor);
  const [value, when, span, peak] = [h("strong"), h("span"), h("span"), h("span")];
  const element = h(
    "figure",
    { class: `plot ${name}` },
    h("figcaption", {}, h("span", { class: "note" }, title, when), value),
    chart,
    h("div", { class: "axis note" }, span, peak),
  );
  /** @type {{at?: string, value: ?number}[]} */
  let series = [];
  /** @type {?number} how far across it the pointer is */
  let pointer = null;

  function caption() {
    const x = Math.round((pointer ?? 1) * (series.length - 1));
    const point = series[x] ?? { value: null };
    fill(value, point.value === null ? "–" : write(point.value));
    fill(when, pointer !== null && point.at && ` at ${clock(point.at)}`);
    cursor.setAttribute("d", pointer === null ? "" : `M${x} 0V100`);
  }
  chart.addEventListener("pointermove", ({ clientX }) => {
    const { left, width } = chart.getBoundingClientRect();
    pointer = Math.min(Math.max((clientX - left) / width, 0), 1);
    caption();
  });
  chart.addEventListener("pointerleave", () => {
    pointer = null;
    caption();
  });

  /**
   * @param {Point[]} points
   * @param {number} interval the seconds that each covers
   */
  function show(points, interval) {
    const minutes = Math.max(Math.ceil((points.length * interval) / 60), 1);
    const blank = Array(Math.ceil((minutes * 60) / interval) - points.length).fill({ value: null });
    series = [...blank, ...points.map((point) => ({ at: point.at, value: read(point, interval) }))];
    const values = series.map((point) => point.value);
    const most = Math.max(...values.map((it) => it ?? 0));
    const paths = trace(values, most);
    line.setAttribute("d", paths.line);
    area.setAttribute("d", paths.area);
    element.classList.toggle("quiet", most === 0);
    fill(span, `${minutes} min`);
    fill(peak, most ? `peak ${write(most)}` : "none");
    chart.setAttribute("viewBox", `0 0 ${series.length - 1} 100`);
    chart.setAttribute("aria-label", `${title}, last ${span.textContent}: ${peak.textContent}`);
    caption();
  }
  return { element, show };
}

/** The four plots of one policy. */
export function plots() {
  const all = MEASURES.map(plot);
  const element = h(
    "div",
    { class: "plots" },
    all.map((it) => it.element),
  );
  /** @type {ReturnType<typeof plot>["show"]} */
  const show = (points, interval) => {
    for (const each of all) each.show(points, interval);
  };
  return { element, show };
}
