// Branches a run at a round, with changes to the market or to a firm.

import { get, post, runPath } from "../api.js";
import { byId, choose } from "../dom.js";
import { number } from "../format.js";
import { asMapping, WhatIfFields } from "../what-if.js";
import { dialogForm, filled, offerModels, parsePlan } from "./form.js";

const EXTRA_ROUNDS = 25;
const dialog = byId("fork-dialog");
const form = dialog.querySelector("form");
const whom = byId("fork-whom");
const whatIf = new WhatIfFields(byId("fork-what-if"));

let run = null;
let scenario = null;

/** The value of a schedule that is in force in a round. Its keys come in ascending order. */
const valueAt = (schedule, round) =>
  Object.entries(schedule).findLast(([start]) => start <= round)?.[1];

/** An empty field keeps its value, and shows it where it is known. */
function showPresentValues() {
  const round = form.elements.round.valueAsNumber || 0;
  const firm = scenario?.firms.find((each) => each.name === whom.value);
  const hint = (input, value) =>
    (input.placeholder = value == null ? "Unchanged" : `Now ${number(value)}`);
  for (const input of byId("fork-market").elements)
    hint(input, scenario && valueAt(scenario.market[input.name], round));
  for (const input of byId("fork-firm").querySelectorAll("[type=number]"))
    hint(input, firm?.[input.name]);
}

/** Real data take changes to the market or the production only in a simulated future. */
function showWhatApplies() {
  const [isSimulation, isFitted] = [run.kind === "simulation", form.elements.simulate.value !== ""];
  const shown = {
    simulation: isSimulation,
    real: !isSimulation,
    simulated: isSimulation || isFitted,
  };
  for (const [kind, isShown] of Object.entries(shown))
    for (const part of dialog.querySelectorAll(`.${kind}`)) part.hidden = !isShown;
}

async function prepare(scene, round) {
  run = scene.run;
  const isSimulated = run.kind === "simulation";
  form.reset();
  whatIf.fill(run.firms, !isSimulated);
  showWhatApplies();
  form.elements.round.max = run.rounds_done;
  form.elements.round.value = round;
  form.elements.rounds.placeholder = run.rounds;
  // A fork at the very end needs rounds to play.
  if (isSimulated && round >= run.rounds) form.elements.rounds.value = round + EXTRA_ROUNDS;
  choose(whom, [...run.firms.map((name) => [name, name]), ["", "Every firm"]], scene.firm);
  [scenario] = await Promise.all([
    isSimulated ? get(runPath(run.id, "scenario")) : null,
    offerModels(form.elements.model, "Unchanged"),
  ]);
  showPresentValues();
}

function request() {
  const { rounds, ...manner } = filled(byId("fork-run"));
  const own = filled(byId("fork-firm"));
  if (own.plan) own.plan = parsePlan(own.plan);
  const names = Object.keys(own).length ? (whom.value ? [whom.value] : run.firms) : [];
  const firms = Object.fromEntries(names.map((name) => [name, own]));
  const changes = { rounds, market: filled(byId("fork-market")), firms };
  if (byId("fork-what-if").hidden) return { ...manner, changes };
  const { changes: asked, elasticity, instrument } = whatIf.read();
  const fit = { elasticity: elasticity && Number(elasticity), instrument };
  return { ...manner, ...fit, changes: { ...changes, what_if: asMapping(asked) } };
}

export function setUpForking(scene, onRun) {
  const open = dialogForm(dialog, {
    prepare,
    send: async () => onRun(await post(runPath(run.id, "forks"), request())),
    explain: (error) => whatIf.explain(error.message),
  });
  form.elements.simulate.oninput = showWhatApplies;
  whom.onchange = form.elements.round.oninput = showPresentValues;
  byId("fork").onclick = () => open(scene(), scene().run.rounds_done);
  byId("fork-here").onclick = () => open(scene(), byId("round-slider").valueAsNumber);
}
