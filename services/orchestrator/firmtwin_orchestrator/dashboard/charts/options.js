// A picture, in uPlot's terms.

import { percent, tickLabels } from "../format.js";
import { colour, paintDivider, paintHeat, paintMarks } from "./paint.js";

const FONT_SIZE = 11;
const CHARACTER_WIDTH = 6.8;

/** The rounds, then each line followed by its band's ends. */
export const columns = ({ rounds, lines }) => [
  rounds,
  ...lines.flatMap((line) => (line.low ? [line.values, line.high, line.low] : [line.values])),
];

/** `picture()` gives the latest picture, whose lines keep their styles. */
export function plotOptions(picture, { group, onZoom }) {
  const series = [{}];
  const bands = [];
  for (const line of picture().lines) {
    series.push(seriesOf(line));
    if (!line.low) continue;
    bands.push({
      series: [series.length, series.length + 1],
      fill: () => colour(line.colour, 0.15),
    });
    series.push(bandEnd(), bandEnd());
  }
  return {
    series,
    bands,
    legend: { show: false },
    padding: [10, 14, 0, 0],
    scales: {
      x: { time: false, range: () => roundRange(picture()) },
      y: { range: valueRange(picture) },
    },
    axes: [roundAxis(picture), valueAxis(picture)],
    cursor: {
      y: false,
      points: { show: false },
      drag: { x: Boolean(onZoom), y: false, setScale: false, dist: 8 },
      sync: { key: group, filters: { pub: (type) => type !== "mousedown" && type !== "mouseup" } },
    },
    hooks: {
      drawAxes: [(plot) => paintHeat(plot, picture()), (plot) => paintDivider(plot, picture())],
      draw: [(plot) => paintMarks(plot, picture())],
      setSelect: [(plot) => zoom(plot, onZoom)],
    },
  };
}

const bandEnd = () => ({ stroke: "transparent", width: 0, points: { show: false } });

function seriesOf(line) {
  const stroke = () => colour(line.colour);
  const style = {
    stroke,
    width: line.colour === "ink" ? 1.7 : 1.4,
    dash: line.dashed ? [5, 4] : [],
  };
  if (line.rings || line.dots) {
    const points = line.rings
      ? { size: 11, width: 1.5, fill: "transparent" }
      : { size: 6, fill: stroke };
    return { ...style, paths: () => null, points: { show: true, stroke, ...points } };
  }
  return { ...style, points: { show: false, size: 5, fill: stroke, filter: loneValues } };
}

/** A value between two gaps has no line to show it. */
function loneValues(plot, index) {
  const values = plot.data[index];
  // A line passes over the rounds that only another line has.
  const own = [...values.keys()].filter((at) => values[at] !== undefined);
  const isKnown = (place) => values[own[place]] != null;
  const lone = own.filter(
    (_, place) => isKnown(place) && !isKnown(place - 1) && !isKnown(place + 1),
  );
  return lone.length ? lone : null;
}

const roundRange = ({ rounds, step }) => [rounds[0] - step / 2, rounds.at(-1) + step / 2];

const valueRange = (picture) => (_, least, most) => {
  const { range, heat, fromZero } = picture();
  if (range) return range;
  const low = fromZero ? Math.min(least, 0) : least;
  const margin = (most - low) / 16 || Math.abs(most) / 10 || 1;
  return [
    Math.min(low === 0 ? -margin / 2 : low - margin, heat?.low ?? Infinity),
    Math.max(most + margin, heat?.high ?? -Infinity),
  ];
};

const axis = () => ({
  stroke: () => colour("muted"),
  font: `${FONT_SIZE}px ${getComputedStyle(document.body).fontFamily}`,
  ticks: { show: false },
  grid: { stroke: () => colour("grid"), width: 1 },
});

const widthOf = (labels) => CHARACTER_WIDTH * Math.max(...labels.map((label) => label.length));

function roundAxis(picture) {
  const splits = (plot) => {
    const { rounds, step, tickName } = picture();
    const [first, last] = [rounds[0], rounds.at(-1)];
    const room = widthOf([first, last].map(tickName));
    const least = ((last - first + 1) * (1.25 * room + 14)) / plot.width;
    let gap = step;
    for (let power = 1; gap < least; power *= 10) {
      gap =
        [1, 2, 5].map((digit) => digit * power).find((g) => g >= least && g % step === 0) ?? gap;
    }
    // A label that would be cut off at the right edge is left out.
    const fits = (round) =>
      ((last + step / 2 - round) * plot.width) / (last - first + step) > room / 2 - 10;
    // In a thinned series a spike may have taken the place of the round that is due a label.
    const isDue = (round, at) =>
      round % gap < step && (!at || Math.floor(rounds[at - 1] / gap) < Math.floor(round / gap));
    return rounds.filter((round, at) => isDue(round, at) && fits(round));
  };
  const values = (_, rounds) => rounds.map(picture().tickName);
  return { ...axis(), grid: { show: false }, size: 30, gap: 8, splits, values };
}

function valueAxis(picture) {
  const values = (_, ticks) =>
    picture().format === percent ? ticks.map(percent) : tickLabels(ticks);
  return {
    ...axis(),
    space: 30,
    values,
    size: (_, labels) => Math.max(44, widthOf(labels ?? [""]) + 12),
  };
}

function zoom(plot, onZoom) {
  const { left, width } = plot.select;
  if (!width) return;
  const [from, to] = [left, left + width].map((x) =>
    Math.max(0, Math.round(plot.posToVal(x, "x"))),
  );
  plot.setSelect({ left: 0, width: 0 }, false);
  if (to > from) onZoom?.(from, to);
}
