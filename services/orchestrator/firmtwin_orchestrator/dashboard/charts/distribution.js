// One distribution as bars. Area is probability, since the values need not be evenly spaced.

import { h } from "../dom.js";
import { likely, number, percent, tickLabels } from "../format.js";

const NEGLIGIBLE = 0.0005;

/** Each value's stretch reaches halfway to its neighbours. */
function stretches({ values, probabilities }) {
  const merged = new Map();
  values.forEach((value, at) => merged.set(value, (merged.get(value) ?? 0) + probabilities[at]));
  const points = [...merged.keys()];
  return points.map((value, at) => {
    const [below, above] = [value - points[at - 1], points[at + 1] - value];
    const [left, right] = [below || above || 1, above || below || 1];
    return {
      value,
      probability: merged.get(value),
      low: value - left / 2,
      high: value + right / 2,
    };
  });
}

function quantile(bars, share) {
  let below = 0;
  return (bars.find((bar) => (below += bar.probability) >= share) ?? bars.at(-1)).value;
}

/** The figures of several distributions of one quantity, on one scale. Each is [title, distribution]. */
export function distributions(titled) {
  const known = titled
    .filter(([, each]) => each?.values.length)
    .map(([title, each]) => [title, stretches(each)]);
  const all = known.flatMap(([, bars]) => bars);
  const seen = all.length > 40 ? all.filter((bar) => bar.probability > NEGLIGIBLE) : all;
  const [least, most] = [
    Math.min(...seen.map((bar) => bar.value)),
    Math.max(...seen.map((bar) => bar.value)),
  ];
  // A certain value has no neighbours to give it a width.
  const half = (most - least || 1) / 40;
  for (const [, bars] of known.filter(([, each]) => each.length === 1)) {
    Object.assign(bars[0], { low: bars[0].value - half, high: bars[0].value + half });
  }
  const margin = least === most ? 20 * half : 0;
  const low = Math.min(...seen.map((bar) => bar.low)) - margin;
  const high = Math.max(...seen.map((bar) => bar.high)) + margin;
  const place = (value) => (100 * (value - low)) / (high - low);
  return known.map(([title, bars]) => figure(title, bars, place, ticks(least, most)));
}

function ticks(least, most) {
  if (least === most) return [least];
  const power = 10 ** Math.floor(Math.log10((most - least) / 5));
  const gap = [1, 2, 5, 10]
    .map((digit) => digit * power)
    .find((each) => each >= (most - least) / 5);
  const first = Math.ceil(least / gap);
  return Array.from({ length: Math.floor(most / gap) - first + 1 }, (_, at) => (first + at) * gap);
}

function figure(title, bars, place, marks) {
  const density = (bar) => bar.probability / (bar.high - bar.low);
  const peak = Math.max(...bars.map(density));
  const mean = bars.reduce((sum, bar) => sum + bar.value * bar.probability, 0);
  const interval = likely({ low: quantile(bars, 0.1), high: quantile(bars, 0.9) });
  const summary = bars.length > 1 ? `mean ${number(mean)}, ${interval}` : `exactly ${number(mean)}`;
  const block = (bar) =>
    h("span", {
      title: `${number(bar.value)}: ${percent(bar.probability)}`,
      style: `left: ${place(bar.low)}%; right: ${100 - place(bar.high)}%; height: ${(100 * density(bar)) / peak}%`,
    });
  const label = (text, at) => h("span", { style: `left: ${place(marks[at])}%` }, text);
  return h(
    "figure.distribution",
    h("figcaption", h("b", title), " ", h("span.hint", summary)),
    h("div.bars", { role: "img", "aria-label": `${title}: ${summary}` }, bars.map(block)),
    h("div.ticks", { "aria-hidden": "true" }, tickLabels(marks).map(label)),
  );
}
