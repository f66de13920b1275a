// Figures in words. What is not known is a dash.

export const DASH = "–";

// The twin's own sentences write numbers this way, whatever the browser's language.
const format = (options) => new Intl.NumberFormat("en-US", { signDisplay: "negative", ...options });
const WHOLE = format({ maximumFractionDigits: 0 });
const FOUR_DIGITS = format({ maximumSignificantDigits: 4 });
const THREE_DIGITS = format({ maximumSignificantDigits: 3 });
const TWO_DIGITS = format({ maximumSignificantDigits: 2 });
const PRECISE = format({ maximumSignificantDigits: 8 });
const COMPACT = format({ notation: "compact", maximumSignificantDigits: 8 });
const FULL = format({ maximumSignificantDigits: 12 });

export function number(value) {
  if (value == null) return DASH;
  const size = Math.abs(value);
  if (size >= 1000) return WHOLE.format(value);
  return (size >= 10 ? FOUR_DIGITS : size >= 0.1 ? THREE_DIGITS : TWO_DIGITS).format(value);
}

/** A forecast: three digits, as in the twin's own sentences, so that one figure reads as one. */
export const rough = (value) =>
  value == null ? DASH : (Math.abs(value) >= 100 ? WHOLE : THREE_DIGITS).format(value);

/** Cents, unless they would say too much or too little. */
export const money = (value) =>
  Math.abs(value) >= 1 && Math.abs(value) < 1000 ? value.toFixed(2) : number(value);

/** Every digit, for a lot or a figure from a file. */
export const exact = (value) => (value == null ? DASH : FULL.format(value));

/** An axis writes all its values one way. */
export function tickLabels(values) {
  const isLarge = values.some((value) => Math.abs(value) >= 1e5);
  return values.map((value) => (isLarge ? COMPACT : PRECISE).format(value));
}

export const signed = (value, text = number) => (value > 0 ? "+" : "") + text(value);

export function percent(share) {
  if (share == null) return DASH;
  if (share > 0 && share < 0.005) return "<1%";
  if (share < 1 && share >= 0.995) return ">99%";
  return `${Math.round(100 * share)}%`;
}

/** An interval, or nothing where it is unknown. */
export function between(interval) {
  if (interval?.low == null) return "";
  const [low, high] = [number(interval.low), number(interval.high)];
  return low === high ? low : `${low} to ${high}`;
}

/** An 80% interval as a remark beneath a figure. */
export const likely = (interval) =>
  interval && `80%: ${interval.low === interval.high ? "exactly " : ""}${between(interval)}`;

export const counted = (count, one, many = `${one}s`) =>
  `${number(count)} ${count === 1 ? one : many}`;

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** `date_order` as "Date order". */
export const titled = (name) => capitalised(name.replaceAll("_", " "));

export const sentence = (text) => capitalised(text) + (/[.!?]$/.test(text) ? "" : ".");

/** A bare number would not read as a period. */
export const periodName = (period) => (/^-?[\d.]+$/.test(period) ? `Period ${period}` : period);

export const roundName = (round, period) =>
  period == null ? `Round ${round}` : `${periodName(period)} (round ${round})`;

export function action(advice) {
  if (advice?.production == null) return "No advice yet";
  const made = advice.production ? number(advice.production) : "nothing";
  return `Make ${made}${advice.analysis ? " and count the stock" : ""}`;
}

/** A firm's entry in a reply. A firm may well be named "constructor". */
export const entryOf = (firms, name) => (firms && Object.hasOwn(firms, name) ? firms[name] : null);
