// What each of a firm's charts shows.

import { percent, titled } from "../format.js";

/** A run's columns on the given rounds. Undefined, unlike null, leaves no gap in a line. */
export function aligned(series, rounds) {
  const places = new Map(series?.rounds.map((round, index) => [round, index]));
  return (column) => rounds.map((round) => column?.[places.get(round)]);
}

/** By chart, from the series of this run and of the other, on the rounds of both. */
export function pictures({ run, other }, own, theirs, rounds, parting) {
  const [mine, others] = [aligned(own, rounds), aligned(theirs, rounds)];
  const isReal = run.kind !== "simulation";
  const line = (label, name, colour, style) => ({
    label,
    colour,
    values: mine(own[name]),
    ...style,
  });
  const kin = other?.id === run.parent?.id ? "Parent" : "Fork";
  const overlay = (name, what = "") => ({
    label: kin + what,
    colour: "other",
    dashed: true,
    // Before they part, it would only hide this run's line.
    values: others(theirs?.[name]).map((value, at) => (rounds[at] >= parting - 1 ? value : null)),
  });
  // On real data the facts are the same in both runs: only what the twin thinks can differ.
  const compared = (fact, thought, what) =>
    isReal ? overlay(thought, `'s ${what}`) : overlay(fact);
  const againstForecast = (name, fact = name) => {
    const [low, high] = [mine(own[`${name}_low`]), mine(own[`${name}_high`])];
    const hasBand = low.some((value) => value != null);
    return {
      hint: hasBand && "against the forecast's 80% band",
      lines: [
        line("Forecast", `${name}_forecast`, "belief", hasBand && { low, high }),
        compared(fact, `${name}_forecast`, "forecast"),
        line(titled(name), fact, "ink"),
      ],
      blank: `Nothing is known of the ${name}.`,
    };
  };
  const analyses = own.analysis.map((did, index) =>
    did ? (own.stock[index] ?? own.stock_mean[index]) : null,
  );
  const heat = own.stock_belief && {
    ...own.stock_belief,
    per_mille: mine(own.stock_belief.per_mille),
  };
  const wasOverruled = own.advice.some((advice, index) => advice !== own.production[index]);
  return {
    price: againstForecast("price", "own_price"),
    stock: {
      hint: heat && "stronger blue is believed likelier",
      heat,
      fromZero: !isReal,
      lines: [
        line("Believed", "stock_mean", "belief"),
        compared("stock", "stock_mean", "belief"),
        line(isReal ? "Counted" : "True", "stock", "ink", {
          dots: isReal && own.stock.includes(null),
        }),
        // In a feed each count is an analysis, and has its dot already.
        !isReal && { label: "Analysis", colour: "action", rings: true, values: mine(analyses) },
      ],
      blank: "The data give no stock, and the firm holds no belief over it.",
    },
    sales: { ...againstForecast("sales"), fromZero: !isReal },
    production: {
      fromZero: !isReal,
      lines: [
        wasOverruled && line("Advised", "advice", "belief"),
        compared("production", "advice", "advice"),
        line("Made", "production", "ink"),
      ],
      blank: "No production is known, and there is no advice yet.",
    },
    context: {
      hint: "the belief that production should be cut",
      range: [0, 1],
      format: percent,
      lines: [overlay("reduce"), line("Reduce", "reduce", "belief")],
      blank: "This firm holds no belief over its context.",
    },
    profit: {
      hint: "in each round",
      lines: [overlay("profit"), line("Profit", "profit", "ink")],
      blank: "Profit needs sales, price, production and a unit cost.",
    },
  };
}
