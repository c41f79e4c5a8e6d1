// @ts-check
// Numbers and times in words.

const BYTE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
/** @type {[seconds: number, unit: string][]} */
const TIME_UNITS = [[86_400, "d"], [3600, "h"], [60, "min"], [1, "s"]];
/** @type {Record<string, number>} */
const DECIMALS = { "V": 2, "A": 2, "°C": 1, "W": 1, "%": 0, "1/min": 0, "d": 0 };
const PLAIN = new Intl.NumberFormat("en", { maximumSignificantDigits: 6, useGrouping: false });

/**
 * A number with the unit that suits its size.
 * @param {number} value
 * @param {{ unit?: string, type: string }} facts
 * @returns {{ text: string, unit: string }}
 */
export function formatNumber(value, { unit = "", type }) {
  if (unit === "B") {
    const power = Math.min(Math.max(Math.floor(Math.log2(Math.abs(value)) / 10), 0), BYTE_UNITS.length - 1);
    const scaled = value / 1024 ** power;
    return { text: scaled.toFixed(power > 0 && scaled < 100 ? 1 : 0), unit: BYTE_UNITS[power] };
  }
  if (unit === "s" && value >= 120) {
    const at = TIME_UNITS.findIndex(([seconds]) => value >= seconds);
    const [[large, largeUnit], [small, smallUnit]] = TIME_UNITS.slice(at);
    return { text: `${Math.floor(value / large)} ${largeUnit} ${Math.floor(value % large / small)}`, unit: smallUnit };
  }
  const isWhole = type !== "Float" && type !== "Double";
  if (!isWhole && Object.hasOwn(DECIMALS, unit)) return { text: value.toFixed(DECIMALS[unit]), unit };
  return { text: Number.isInteger(value) || Math.abs(value) >= 1e6 ? value.toFixed(0) : PLAIN.format(value), unit };
}

/**
 * Such as "42 to 100 °C", or one number if both read the same.
 * @param {number} least
 * @param {number} most
 * @param {{ unit?: string, type: string }} facts
 */
export function formatRange(least, most, facts) {
  const [low, high] = [formatNumber(least, facts), formatNumber(most, facts)];
  const from = low.unit !== high.unit ? `${low.text} ${low.unit} to ` : low.text !== high.text ? `${low.text} to ` : "";
  return `${from}${high.text} ${high.unit}`.trim();
}

/**
 * A time of day, with the date unless it is today.
 * @param {number} ms
 */
export function formatTime(ms) {
  const time = new Date(ms), now = new Date();
  if (time.toDateString() === now.toDateString()) return time.toLocaleTimeString();
  const year = time.getFullYear() === now.getFullYear() ? undefined : "numeric";
  return `${time.toLocaleDateString([], { year, month: "short", day: "numeric" })}, ${time.toLocaleTimeString()}`;
}
