// One firm through time, with a parent or a fork laid over it.

import { get, runPath } from "../api.js";
import { Chart } from "../charts/chart.js";
import { byId, h, show } from "../dom.js";
import { number, percent, roundName } from "../format.js";
import { Panel } from "../panel.js";
import { go, roundLink } from "../place.js";
import { totalsOf } from "../totals.js";
import { family } from "./comparison.js";
import { rangeOf, showRange } from "./range.js";

const POINTS = 300;

const chart = (title, hint) =>
  new Chart(title, {
    hint,
    group: "history",
    onPick: (round) => go(roundLink(round)),
    onZoom: (from, to) => showRange({ from, to }),
  });

const charts = {
  price: chart("Price", "against the forecast and its 80% band"),
  stock: chart("Stock", "and the belief over it: the stronger the shade, the likelier"),
  sales: chart("Sales", "against the forecast and its 80% band"),
  production: chart("Production"),
  context: chart("Context", "the belief that production should be reduced"),
  profit: chart("Profit", "in each round"),
};
byId("history").append(...Object.values(charts).map((each) => each.element));

/** A run's columns on the given rounds. Undefined, unlike null, leaves no gap in a line. */
function aligned(series, rounds) {
  const places = new Map(series?.rounds.map((round, index) => [round, index]));
  return (column) => rounds.map((round) => column?.[places.get(round)]);
}

function pictures({ run, other }, own, theirs, rounds) {
  const [mine, others] = [aligned(own, rounds), aligned(theirs, rounds)];
  const isReal = run.kind !== "simulation";
  const line = (label, name, colour, style) => ({ label, colour, values: mine(own[name]), ...style });
  const forecast = (name) =>
    line("Forecast", `${name}_forecast`, "belief", { low: mine(own[`${name}_low`]), high: mine(own[`${name}_high`]) });
  const kin = other?.id === run.parent?.id ? "Parent" : "Fork";
  const overlay = (name, what = "") => ({ label: kin + what, colour: "other", dashed: true, values: others(theirs?.[name]) });
  // On real data the facts are the same in both runs: only what the twin thinks can differ.
  const compared = (fact, thought, what) => (isReal ? overlay(thought, `'s ${what}`) : overlay(fact));
  const analyses = own.analysis.map((did, index) => (did ? (own.stock[index] ?? own.stock_mean[index]) : null));
  const heat = own.stock_belief && { ...own.stock_belief, per_mille: mine(own.stock_belief.per_mille) };
  const wasOverruled = own.advice.some((advice, index) => advice !== own.production[index]);
  return {
    price: {
      lines: [forecast("price"), compared("price", "price_forecast", "forecast"), line("Price", "price", "ink")],
      blank: "No price is known.",
    },
    stock: {
      heat,
      fromZero: !isReal,
      lines: [
        line("Believed", "stock_mean", "belief"),
        compared("stock", "stock_mean", "belief"),
        line(isReal ? "Counted" : "True", "stock", "ink", { dots: isReal && own.stock.includes(null) }),
        // In a feed each count is an analysis, and has its dot already.
        !isReal && { label: "Analysis", colour: "action", rings: true, values: mine(analyses) },
      ],
      blank: "The data give no stock, and the firm holds no belief over it.",
    },
    sales: {
      fromZero: !isReal,
      lines: [forecast("sales"), compared("sales", "sales_forecast", "forecast"), line("Sales", "sales", "ink")],
      blank: "No sales are known.",
    },
    production: {
      fromZero: !isReal,
      lines: [wasOverruled && line("Advised", "advice", "belief"), compared("production", "advice", "advice"), line("Made", "production", "ink")],
      blank: "No production is known, and there is no advice yet.",
    },
    context: {
      range: [0, 1],
      format: percent,
      lines: [overlay("reduce"), line("Reduce", "reduce", "belief")],
      blank: "This firm holds no belief over its context.",
    },
    profit: {
      lines: [overlay("profit"), line("Profit", "profit", "ink")],
      blank: "Profit needs sales, price, production and a unit cost.",
    },
  };
}

export const historyPanel = new Panel(byId("history"), {
  subject: ({ firm, other, place }) => [firm, other?.id, place.from, place.to, place.last],
  progress: ({ run, other }) => [run.rounds_done, other?.rounds_done],

  load(scene) {
    const { run, other, firm } = scene;
    const query = { firm, points: POINTS, ...rangeOf(scene) };
    return Promise.all([
      get(runPath(run.id, "series"), { ...query, stock_belief: true }),
      other?.firms.includes(firm) ? get(runPath(other.id, "series"), query) : null,
      totalsOf(run, 0, run.rounds_done),
    ]);
  },

  draw(scene, [own, theirs, totals]) {
    const both = [own, theirs].filter(Boolean);
    const periods = new Map(both.flatMap((series) => series.rounds.map((round, at) => [round, series.period[at]])));
    const rounds = [...periods.keys()].sort((a, b) => a - b);
    const shared = {
      rounds,
      step: own.step,
      marks: totals.firms.get(scene.firm)?.latest_changes.map((change) => change.round),
      divider: scene.other && family(scene).start,
      tickName: (round) => periods.get(round) ?? String(round),
      pointName: (round) => periods.get(round) ?? roundName(round),
    };
    const none = scene.run.rounds_done ? "The run has no rounds in this range." : "No round has been played yet.";
    for (const [name, picture] of Object.entries(pictures(scene, own, theirs, rounds))) {
      charts[name].draw({ ...shared, ...picture, blank: rounds.length ? picture.blank : none });
    }
    show(
      byId("history-note"),
      own.step > 1 && h("b", `One round in ${number(own.step)} is drawn. `),
      "Click a round to see why the firm acted, or drag to zoom. ",
      shared.marks?.length > 0 && [h("span.mark"), " marks a detected change. "],
      scene.other && "The rounds since the fork are shaded.",
    );
    return totals.stop < scene.run.rounds_done;
  },
});
