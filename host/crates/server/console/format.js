// Numbers, times and untrusted text, as people read them.

const WHOLE = new Intl.NumberFormat("en");
const SHORT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const RELATIVE = new Intl.RelativeTimeFormat("en");

export const whole = (/** @type {number} */ number) => WHOLE.format(number);
export const short = (/** @type {number} */ number) => SHORT.format(number);

/**
 * @param {number} amount
 * @param {number} step
 * @param {string[]} units
 */
function scaled(amount, step, units) {
  const power = units.findLastIndex((_, power) => power === 0 || amount >= step ** power);
  return `${Number((amount / step ** power).toPrecision(3))} ${units[power]}`;
}

/** @param {number} seconds */
export const duration = (seconds) => scaled(seconds * 1e9, 1000, ["ns", "µs", "ms", "s"]);
/** @param {number} bytes */
export const size = (bytes) => scaled(bytes, 1024, ["B", "KiB", "MiB", "GiB"]);
/** @param {string} name */
export const language = (name) => (name === "lua" ? "Lua" : "wasm");
/** @param {string} time */
export const clock = (time) => new Date(time).toLocaleTimeString("en-GB");

/**
 * Only all is 100%.
 * @param {number} share
 */
export const percent = (share) => `${Math.floor(share * 10000 + 1e-9) / 100}%`;

/** @param {string} time */
export function ago(time) {
  const minutes = (Date.now() - Date.parse(time)) / 60000;
  if (minutes < 1) return "just now";
  if (minutes < 60) return RELATIVE.format(-Math.floor(minutes), "minute");
  if (minutes < 48 * 60) return RELATIVE.format(-Math.floor(minutes / 60), "hour");
  return `on ${time.slice(0, 10)}`;
}

/**
 * An error, or the server's reason, with a capital and a full stop.
 * @param {unknown} error
 */
export function sentence(error) {
  const text = error instanceof Error ? error.message : String(error);
  return `${text.replace(/^(the|there|this|no|too)\b/, (word) => word[0].toUpperCase() + word.slice(1))}.`;
}

/**
 * Spells out the characters that would hide, or would reorder the text around them.
 * @param {string} text
 */
export const visible = (text) =>
  text.replace(
    /(?![\t\n])[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu,
    (unseen) => `\\u{${unseen.charCodeAt(0).toString(16)}}`,
  );

/**
 * JSON on one line, with spaces at which it can wrap.
 * @param {unknown} value
 */
export const inline = (value) =>
  (JSON.stringify(value, null, 1) ?? "nothing").replace(/(,?)\n */g, (_, comma) => comma && ", ");
