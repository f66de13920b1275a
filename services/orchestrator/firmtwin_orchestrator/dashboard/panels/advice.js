// The advice for the coming round, in plain words, with its reasons and assumptions.

import { firmPath, get, runPath } from "../api.js";
import { byId, figures, h, list, show } from "../dom.js";
import { action, counted, entryOf, likely, money, percent, periodName, rough } from "../format.js";
import { Panel } from "../panel.js";
import { link } from "../place.js";
import { isPlayer, offerTurn, turnCard } from "./turn.js";

const asking = new Map();

export const recordOf = async (run, round) =>
  round == null || round < 0
    ? null
    : (await get(runPath(run.id, "rounds"), { start: round, limit: 1 }))[0];

/** Every firm's advice as it stands now. Panels that ask at one time share the request. */
export function adviceOf({ id, rounds_done: done, revision }) {
  const key = JSON.stringify([id, done, revision]);
  if (!asking.has(key))
    asking.set(
      key,
      get(runPath(id, "advice"), { wait: 0 }).finally(() => asking.delete(key)),
    );
  return asking.get(key);
}

/** Writes a sales forecast in whole units for whole data, unless the reasons quote it otherwise. */
export const salesText =
  ({ sales_interval: interval, reasons }) =>
  (sales) => {
    const isWhole = sales >= 1 && [interval?.low, interval?.high].every(Number.isInteger);
    return rough(isWhole && !reasons?.summary.includes(rough(sales)) ? Math.round(sales) : sales);
  };

/** A decision's headline, reasons, figures and assumptions. */
export function grounds(decision) {
  const { advice, reasons } = decision;
  const expected = [
    [
      "Sales forecast",
      decision.sales_forecast ?? reasons?.expected_sales,
      salesText(decision),
      likely(decision.sales_interval),
    ],
    ["Price forecast", decision.price_forecast, money, likely(decision.price_interval)],
    ["Expected profit", reasons?.expected_profit, rough],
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
    h("div", reasons?.runner_up && h("p.hint", runnerUp(decision))),
    reasons?.assumptions.length > 0 &&
      h("div.assumptions", h("h3", "Assumptions"), list(reasons.assumptions)),
  ];
}

/** The headline has said "Make 6" already. */
const because = (summary) =>
  summary.replace(/^Make (?:nothing|[\d.,]+): (.)/, (_, first) => first.toUpperCase());

/** The gap is told in the measure that chose: money where the model gives it, else free energy. */
function runnerUp({ advice, reasons, candidates }) {
  const opening = `Next best: ${action(reasons.runner_up).toLowerCase()}`;
  const { expected_profit: profit, runner_up_profit: other } = reasons;
  if (profit != null && other != null && other <= profit) {
    const worth =
      rough(other) === rough(profit) ? "about the same" : `${rough(profit - other)} less`;
    return `${opening}, which is worth ${worth}, counting what follows from it.`;
  }
  const energy = ({ production, analysis }) =>
    candidates.find((each) => each.production === production && each.analysis === analysis)
      ?.expected_free_energy;
  const gap = energy(reasons.runner_up) - energy(advice);
  return gap >= 0.005
    ? `${opening}, whose expected free energy is ${gap.toFixed(2)} higher.`
    : `${opening}.`;
}

export const advicePanel = new Panel(byId("advice"), {
  subject: ({ firm }) => [firm],
  progress: ({ run }) => [run.rounds_done, run.status],

  async load({ run, firm }) {
    const booksIn = async (round) => entryOf((await recordOf(run, round))?.firms, firm);
    if (await isPlayer(run, firm)) {
      const turn = await get(firmPath(run.id, firm, "outcome"));
      return { turn, books: await booksIn(turn.round - 1) };
    }
    const coming = await adviceOf(run);
    const last = await recordOf(run, coming.round - 1);
    return { coming, last };
  },

  draw({ run, firm, setup }, { turn, books, coming, last }) {
    offerTurn(turn, setup, () => advicePanel.reload());
    if (turn) {
      show(byId("advice"), turnCard(turn, books));
      return turn.status === "decided" && run.status !== "paused";
    }
    const [next, own] = [entryOf(coming.firms, firm), entryOf(last?.firms, firm)];
    const isOver = run.status === "finished" || run.status === "failed";
    show(
      byId("advice"),
      h(
        "h2.eyebrow.split",
        h("span", "Advice to ", h("bdi", firm), ` for ${when(coming, last)}`),
        h("a", { href: link({ view: "plan" }) }, "Later periods"),
      ),
      h(
        "div",
        next
          ? grounds(next)
          : h("p.blank", isOver ? "The firm gave no advice." : "The firm is still deciding."),
      ),
      coming.pending > 0 &&
        h(
          "p.notice",
          `This does not yet reflect the last ${counted(coming.pending, "period")}. `,
          h("a", { href: link({ view: "plan" }) }, "The plan does."),
        ),
      last?.period != null &&
        own?.sales == null &&
        h(
          "p.notice.warn",
          `No sales are known for ${last.period}: this holds only if the firm still trades.`,
        ),
      own?.events.map((event) => h("p.notice.change", h("b", "Just detected. "), event.message)),
    );
    return !next && !isOver;
  },
});

function when({ round, period }, last) {
  if (period != null) return periodName(period).replace("Period", "period");
  return last?.period == null ? `round ${round}` : `the period after ${last.period}`;
}
