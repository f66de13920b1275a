// Playing an `external` firm by hand: what it last saw, and the form for its next decision.

import { firmPath, get, post, runPath } from "../api.js";
import { byId, figures, h, show } from "../dom.js";
import { action, counted, number } from "../format.js";

const STOCK_SIGNALS = ["Low", "Below half", "Above half", "High"];
const LIMITS = {
  unit_cost: "unit cost",
  holding_cost: "holding cost",
  analysis_cost: "cost of a count",
  capacity: "capacity",
  max_production: "production limit",
  lead_time: "lead time",
  min_lot: "least lot",
  lot_size: "lot size",
  shelf_life: "shelf life",
};

const form = byId("turn-form");
const { production, analysis } = form.elements;
const button = form.querySelector("[type=submit]");
const players = new Map();

let turn = null;
let onDecided = null;

/** Whether the firm is played from outside. That never changes within a run. */
export async function isPlayer(run, firm) {
  if (run.kind !== "simulation") return false;
  const key = JSON.stringify([run.id, run.created]);
  if (!players.has(key)) players.set(key, await get(runPath(run.id, "players")));
  return players.get(key).includes(firm);
}

form.onsubmit = async (event) => {
  event.preventDefault();
  if (turn?.status !== "deciding" || button.ariaBusy === "true") return;
  const { run, firm, round } = turn;
  show(byId("turn-error"));
  button.ariaBusy = true;
  try {
    const decision = { round, production: production.valueAsNumber, analysis: analysis.checked };
    await post(firmPath(run, firm, "decision"), decision);
    if (turn?.round === round) turn.status = "decided";
    analysis.checked = false;
    production.select();
  } catch (error) {
    show(byId("turn-error"), error.message);
  }
  button.ariaBusy = false;
  onDecided();
};

/** Offers the form for a turn, or takes it away. `refresh` is called after each decision. */
export function offerTurn(latest, { role }, refresh) {
  if (latest?.run !== turn?.run || latest?.firm !== turn?.firm) {
    form.reset();
    show(byId("turn-error"));
  }
  [turn, onDecided] = [latest, refresh];
  form.hidden = !turn || role === "reader" || ["finished", "failed"].includes(turn.status);
  if (form.hidden) return;
  production.max = turn.profile.max_production ?? "";
  button.ariaDisabled = turn.status !== "deciding";
}

export function turnCard({ firm, round, status, outcome, decision, profile }, books) {
  const headline = {
    deciding: `Your move for round ${round}`,
    decided: `${action(decision)} in round ${round}`,
    missed: `The deadline of round ${round} has passed`,
    finished: "The game is over",
    failed: "The run has failed",
  }[status];
  const seen = outcome && [
    ["Made", number(outcome.production)],
    ["Sold", number(outcome.sales)],
    ["Price", number(outcome.own_price ?? outcome.price)],
    ["Rivals sold", number(outcome.rivals_sales)],
    outcome.stock_reading == null
      ? ["Stock", STOCK_SIGNALS[outcome.stock_signal] ?? number(null), "a rough signal"]
      : ["Stock", number(outcome.stock_reading), "counted"],
    ["Profit", number(books?.profit)],
  ];
  const limits = Object.entries(LIMITS)
    .filter(([name]) => profile[name])
    .map(([name, label]) => `${label} ${number(profile[name])}`);
  return [
    h(
      "h2.eyebrow",
      h("bdi", firm),
      " is played by hand",
      round > 0 && ` · ${counted(round, "round")} so far`,
    ),
    h("p.headline", { role: "status" }, headline),
    h("div", seen && [h("p.hint", `In round ${outcome.round}:`), figures(seen)]),
    h("p.hint", `The firm's figures: ${limits.join(", ")}.`),
  ];
}
