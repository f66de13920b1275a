// How good the forecasts were, beside "same as last time".

import { get, runPath } from "../api.js";
import { byId, figures, h, show, table } from "../dom.js";
import { counted, DASH, number, percent, titled } from "../format.js";
import { Panel } from "../panel.js";

export const scorecardPanel = new Panel(byId("scorecard"), {
  subject: () => [],
  load: ({ run }) => get(runPath(run.id, "scorecard")),
  draw: ({ firm }, card) =>
    show(
      byId("scorecard"),
      ["price", "sales"].map((name) => section(name, card, firm)),
      card.collusion && collusion(card.collusion),
    ),
});

function collusion({ index, profit, nash_profit: nash, monopoly_profit: monopoly }) {
  return h(
    "section.card",
    h("h2.eyebrow", "Between competition and collusion"),
    h(
      "p.headline.modest",
      index == null
        ? "This market leaves no room to collude"
        : `Collusion index ${index.toFixed(2)}`,
    ),
    figures([
      ["At Nash equilibrium", number(nash), "index 0"],
      ["In this run", number(profit)],
      ["At joint monopoly", number(monopoly), "index 1"],
    ]),
    h("p.hint", "Each figure is all firms' margin on their sales, over the whole run."),
  );
}

function verdict({ forecasts, ratio }) {
  if (!forecasts) return "No forecast to score";
  if (ratio == null) return "The figure never changed";
  const gap = Math.round(100 * Math.abs(1 - ratio));
  if (!gap) return "As good as “same as last time”";
  return `${number(gap)}% ${ratio < 1 ? "less" : "more"} error than “same as last time”`;
}

function section(name, card, firm) {
  const firms = Object.entries(card.firms);
  const chosen = (index) => ({ "aria-current": firms[index][0] === firm && "true" });
  const all = card.overall[name];
  const row = ([each, { [name]: own }]) => [
    h("bdi", each),
    number(own.forecasts),
    number(own.error),
    number(own.baseline_error),
    own.ratio?.toFixed(2) ?? DASH,
    percent(own.coverage),
  ];
  const headers = ["Firm", "Forecasts", "Error", "Last value's error", "Ratio", "Band held"];
  return h(
    "section.card",
    h(
      "h2.eyebrow",
      `${titled(name)} forecasts, one round ahead${firms.length > 1 ? ", of all firms" : ""}`,
    ),
    h("p.headline.modest", verdict(all)),
    figures([
      ["Mean absolute error", number(all.error), counted(all.forecasts, "forecast")],
      ["That of the last value", number(all.baseline_error), "on the same rounds"],
      [
        "The 80% band held",
        percent(all.coverage),
        all.intervals ? `of ${counted(all.intervals, "time")}` : "no bands were given",
      ],
    ]),
    table(`${titled(name)} scores`, headers, firms.map(row), chosen),
  );
}
