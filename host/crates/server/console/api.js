// The server's routes, and the token that they need. `/openapi.json` describes every field.

/**
 * @typedef {{name: string, role: "read" | "call" | "admin"}} Token
 * @typedef {{fuel: number, memory: number, timeout: string, state: ?string, concurrency: number,
 *   queue: number}} Limits
 * @typedef {{version: number, digest: string, size: number, language: string, created_at: string,
 *   created_by: string, previous: ?number}} Version
 * @typedef {Version & {name: string, functions: string[], limits: ?Limits, overrides: object,
 *   shadow: ?number, unconfirmed: ?{reverts_at: string, reverts_to: ?number}, error: ?string}} Policy
 * @typedef {{kind: string, message: string, file?: string, line?: number, backtrace?: string[]}} Fault
 * @typedef {{level: string, message: string}} LogLine
 * @typedef {{at: string, calls: number, faults: number, mean_seconds: ?number,
 *   mean_fuel: ?number}} Point
 * @typedef {{name: string, calls: number, faults: Record<string, number>, refused: number,
 *   counters: Record<string, number>, points: Point[]}} Activity
 * @typedef {{interval_seconds: number, policies: Activity[]}} Activities
 * @typedef {{method?: string, body?: unknown, ifMatch?: string, signal?: AbortSignal}} Options
 */

// It lasts as long as the tab, and no request carries it unless this module adds it.
const TOKEN_KEY = "tollbar.token";

/** Tells with `lost` that the token is no longer good. */
export const session = new EventTarget();

export const hasToken = () => sessionStorage.getItem(TOKEN_KEY) !== null;
/** @param {string} secret */
export const keepToken = (secret) => sessionStorage.setItem(TOKEN_KEY, secret);
/** Drafts go with it, since they may hold a policy's source. */
export const forgetAll = () => sessionStorage.clear();

/** A request that the server refused, or that did not reach it. */
export class Problem extends Error {
  /** @param {{status: number, detail: string, fault?: Fault, logs?: LogLine[]}} details */
  constructor({ status, detail, fault, logs }) {
    super(detail);
    this.status = status;
    this.fault = fault;
    this.logs = logs;
  }
}

/**
 * A URL in which each value stays one segment or one parameter.
 * @param {TemplateStringsArray} parts
 * @param {...(string | number)} values
 */
export const path = (parts, ...values) =>
  String.raw({ raw: parts }, ...values.map(encodeURIComponent));

/**
 * @param {string} route what follows `/v1/`
 * @param {Options} [options]
 */
export async function request(route, { method, body, ifMatch, signal } = {}) {
  const headers = new Headers({ authorization: `Bearer ${sessionStorage.getItem(TOKEN_KEY)}` });
  if (ifMatch) headers.set("if-match", ifMatch);
  const json = body === undefined ? null : JSON.stringify(body);
  const sent = fetch(`v1/${route}`, { method, headers, body: json, signal, cache: "no-store" });
  const response = await sent.catch(() => {
    signal?.throwIfAborted();
    throw new Problem({ status: 0, detail: "the server cannot be reached" });
  });
  if (response.ok) return response;
  if (response.status === 401) {
    sessionStorage.removeItem(TOKEN_KEY);
    session.dispatchEvent(new Event("lost"));
  }
  const plain = { status: response.status, detail: `the server answered ${response.status}` };
  throw new Problem({ ...plain, ...(await response.json().catch(() => ({}))) });
}

/**
 * @template T
 * @param {string} route
 * @param {Options} [options]
 * @returns {Promise<T>}
 */
export async function ask(route, options) {
  return (await request(route, options)).json();
}

/**
 * For a policy's own values. A number that JavaScript would alter, such as 2.0 or one of 64 bits,
 * keeps its digits for `JSON.stringify` to write again.
 * @param {string} text
 */
export function parseExactly(text) {
  const { rawJSON } = /** @type {{rawJSON?: (digits: string) => unknown}} */ (JSON);
  /** @type {(key: string, value: unknown, context?: {source?: string}) => unknown} */
  const revive = (_, value, context) => {
    const isAltered = typeof value === "number" && String(value) !== context?.source;
    return isAltered && rawJSON && context?.source ? rawJSON(context.source) : value;
  };
  return JSON.parse(text, revive);
}

/**
 * A body's text, as it comes.
 * @param {Response} response
 */
export async function* chunks(response) {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  if (!reader) return;
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } finally {
    reader.cancel().catch(() => {});
  }
}

/**
 * The events of a stream, a batch at a time. `EventSource` could not send the token.
 * @param {Response} response
 */
export async function* events(response) {
  let rest = "";
  for await (const chunk of chunks(response)) {
    const blocks = (rest + chunk).split("\n\n");
    rest = blocks.pop() ?? "";
    const found = blocks.flatMap((block) => [...block.matchAll(/^event: (\w+)\ndata: (.*)/gs)]);
    yield found.map(([, kind, json]) => ({ kind, json }));
  }
}
