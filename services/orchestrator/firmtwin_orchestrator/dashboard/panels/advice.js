// The advice for the coming round, in plain words, with its reasons and assumptions.

import { firmPath, get, runPath } from "../api.js";
import { byId, figures, h, show } from "../dom.js";
import { action, entryOf, likely, number, percent } from "../format.js";
import { Panel } from "../panel.js";

export const recordOf = async (run, round) =>
  round == null || round < 0
    ? null
    : (await get(runPath(run.id, "rounds"), { start: round, limit: 1 }))[0];

/** A decision's headline, reasons, figures and assumptions. */
export function grounds(decision) {
  const { advice, reasons } = decision;
  const expected = [
    [
      "Sales forecast",
      decision.sales_forecast ?? reasons?.expected_sales,
      number,
      likely(decision.sales_interval),
    ],
    ["Price forecast", decision.price_forecast, number, likely(decision.price_interval)],
    ["Expected profit", reasons?.expected_profit, number],
    ["Sell-out risk", reasons?.sellout_risk, percent],
  ].filter(([, value]) => value != null);
  return [
    h("p.headline", action(advice)),
    h("p.reason", reasons ? because(reasons.summary) : "This firm's model gives no reasons."),
    h(
      "div",
      expected.length > 0 &&
        figures(expected.map(([label, value, format, remark]) => [label, format(value), remark])),
    ),
    h("div", reasons?.runner_up && h("p.hint", runnerUp(reasons))),
    reasons?.assumptions.length > 0 &&
      h(
        "div.assumptions",
        h("h3", "Assumptions"),
        h(
          "ul",
          reasons.assumptions.map((text) => h("li", text)),
        ),
      ),
  ];
}

/** The headline has said "Make 6" already. */
const because = (summary) =>
  summary.replace(/^Make (?:nothing|[\d.,]+): (.)/, (_, first) => first.toUpperCase());

function runnerUp({ runner_up: advice, runner_up_profit: profit }) {
  const worth = profit == null ? "" : `, for a profit of ${number(profit)} in this round alone`;
  return `Next best: ${action(advice).toLowerCase()}${worth}.`;
}

export const advicePanel = new Panel(byId("advice"), {
  subject: ({ firm }) => [firm],

  async load({ run, firm }) {
    const beliefs = await get(firmPath(run.id, firm, "beliefs"));
    const record = run.kind === "simulation" ? null : await recordOf(run, beliefs.round);
    return { beliefs, hasNoSales: record && entryOf(record.firms, firm)?.sales == null };
  },

  draw({ run, firm }, { beliefs, hasNoSales }) {
    const { next, period, round, events } = beliefs;
    const when = period == null ? `round ${(round ?? -1) + 1}` : `the period after ${period}`;
    const isOver = run.status === "finished" || run.status === "failed";
    show(
      byId("advice"),
      h("h2.eyebrow", "Advice to ", h("bdi", firm), ` for ${when}`),
      h(
        "div",
        next
          ? grounds(next)
          : h("p.blank", isOver ? "The firm gave no advice." : "The firm is still deciding."),
      ),
      hasNoSales &&
        h(
          "p.notice.warn",
          `No sales are known for ${period}: this holds only if the firm still trades.`,
        ),
      events.map((event) => h("p.notice.change", h("b", "Just detected. "), event.message)),
    );
    return !next && !isOver;
  },
});
