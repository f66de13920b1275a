// Bands for the rounds to come, under the advice or under the reader's plans.

import { ApiError, firmPath, get, post, runPath } from "../api.js";
import { Chart } from "../charts/chart.js";
import { parsePlan } from "../dialogs/form.js";
import { byId, figures, h, show } from "../dom.js";
import { counted, likely, number, percent, roundName, signed, titled } from "../format.js";
import { Panel } from "../panel.js";
import { isPlayer } from "./turn.js";

const PAST_ROUNDS = 10;
// An agent may have to learn the whole history again, so on a longer run the reader must ask.
const MOST_ROUNDS_UNASKED = 1000;
const NAMES = { advice: "The advice", plan: "Your plan", other_plan: "The second plan" };
const COLOURS = { advice: "belief", plan: "action", other_plan: "other" };
const FIGURES = ["profit", "stock", "sales", "price", "production"];

const form = byId("ahead-form");
const charts = FIGURES.map((name) => new Chart(titled(name), { group: "ahead" }));
byId("ahead-charts").append(...charts.map((chart) => chart.element));

let scene = null;
let question = { request: {}, asked: 0 };

form.onsubmit = (event) => {
  event.preventDefault();
  const { horizon, plan, other_plan: other } = form.elements;
  try {
    const request = { plan: parsePlan(plan.value), other_plan: parsePlan(other.value) };
    question = {
      request: { ...request, horizon: horizon.valueAsNumber || undefined },
      asked: question.asked + 1,
    };
    show(byId("ahead-error"));
    panel.update(scene);
  } catch (error) {
    show(byId("ahead-error"), error.message);
  }
};

const panel = new Panel(byId("ahead"), {
  subject: ({ firm }) => [firm, question.asked],
  // Futures cost an agent time, so they are not rolled again with each round.
  progress: ({ run }) => [run.rounds_done > 0],

  async load({ run, firm }) {
    const round = run.rounds_done;
    if (await isPlayer(run, firm))
      return { refusal: "This firm is played by hand, so it has no model to ask." };
    if (!round && run.kind !== "simulation") return { refusal: "The twin has seen no data yet." };
    if (round > MOST_ROUNDS_UNASKED && !question.asked) {
      return { refusal: "Press “Look ahead” to begin. On a run this long it can take a while." };
    }
    try {
      const [ahead, past] = await Promise.all([
        post(firmPath(run.id, firm, "lookahead"), question.request, { round }),
        get(runPath(run.id, "series"), {
          firm,
          start: Math.max(0, round - PAST_ROUNDS),
          stop: round,
        }),
      ]);
      return { ahead, past };
    } catch (error) {
      if (error instanceof ApiError) return { refusal: error.message };
      throw error;
    }
  },

  draw(_, { ahead, past, refusal }) {
    byId("ahead-charts").hidden = !ahead;
    if (!ahead) return show(byId("ahead-summary"), h("p.blank", refusal));
    show(byId("ahead-summary"), summary(ahead, past));
    FIGURES.forEach((name, index) => charts[index].draw(picture(name, ahead, past)));
  },
});

function summary({ firm, plans, difference, futures, note }, past) {
  const { rounds } = plans[0];
  const period = past.period.at(-1);
  const span =
    period == null
      ? `${counted(rounds.length, "round")} from round ${rounds[0].round}`
      : `${counted(rounds.length, "period")} after ${period}`;
  const total = (label, band, format = number) => [label, format(band?.mean), likely(band)];
  const totals = plans.map((plan) =>
    total(`Profit under ${NAMES[plan.name].toLowerCase()}`, plan.total_profit),
  );
  return [
    h("h2.eyebrow", h("bdi", firm), `: ${span}, over ${counted(futures, "future")}`),
    h("p.headline.modest", verdict(plans, difference)),
    figures(
      difference ? [...totals, total("Difference", difference.total_profit, signed)] : totals,
    ),
    h("p.hint", note),
  ];
}

function verdict(plans, difference) {
  const [first, second] = plans.map((plan) => NAMES[plan.name]);
  if (!plans[0].total_profit) return "Profit is unknown, so only the quantities are shown";
  if (!difference) return `${first} is expected to earn ${number(plans[0].total_profit.mean)}`;
  const { mean } = difference.total_profit;
  if (!mean) return `${first} and ${second.toLowerCase()} earn the same on average`;
  const [better, worse, chance] =
    mean > 0
      ? [first, second, difference.chance_first_earns_more]
      : [second, first, difference.chance_second_earns_more];
  return `${better} earns ${number(Math.abs(mean))} more than ${worse.toLowerCase()} on average, and more in ${percent(chance)} of the futures`;
}

function picture(name, { plans }, past) {
  const coming = plans[0].rounds.map((each) => each.round);
  // The futures start from the stock that the firm believes in, which need not be the true one.
  const isBelief = name === "stock" && past.stock_mean.some((mean) => mean != null);
  const known = isBelief ? past.stock_mean : past[name];
  const line = (plan) => {
    // Each band opens from the last known value.
    const part = (end) => [
      ...known.map((value, at) => (at === known.length - 1 ? value : null)),
      ...plan.rounds.map((each) => each[name]?.[end] ?? null),
    ];
    const isKnown = plan.rounds.some((each) => each[name]);
    return (
      isKnown && {
        label: NAMES[plan.name],
        colour: COLOURS[plan.name],
        values: part("median"),
        low: part("low"),
        high: part("high"),
      }
    );
  };
  let lines = plans.map(line).filter(Boolean);
  const [first, second] = lines.map(({ values, low, high }) => JSON.stringify([values, low, high]));
  if (first && first === second) lines = [{ ...lines[0], label: "Either way", colour: "belief" }];
  const isReal = past.period.at(-1) != null;
  const ahead = (round) => round - coming[0] + 1;
  const period = (round) =>
    past.period[past.rounds.indexOf(round)] ?? `${counted(ahead(round), "period")} ahead`;
  return {
    rounds: [...past.rounds, ...coming],
    step: 1,
    hint: "median and 80% band",
    divider: coming[0],
    fromZero: name === "stock",
    lines: lines.length
      ? [
          ...lines,
          {
            label: isBelief ? "Believed so far" : "So far",
            colour: "ink",
            quiet: true,
            values: [...known, ...coming.map(() => null)],
          },
        ]
      : [],
    blank: `The twin cannot know the ${name} from these data.`,
    tickName: isReal ? (round) => (ahead(round) ? signed(ahead(round)) : "now") : String,
    pointName: isReal ? period : roundName,
  };
}

export const lookaheadPanel = {
  update(latest) {
    // A plan is for one firm of one run.
    if (latest && scene && (latest.run.id !== scene.run.id || latest.firm !== scene.firm)) {
      form.reset();
      show(byId("ahead-error"));
      question = { request: {}, asked: 0 };
    }
    scene = latest ?? scene;
    panel.update(latest);
  },
};
