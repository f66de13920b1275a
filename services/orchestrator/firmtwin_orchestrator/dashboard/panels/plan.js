// What to make in each coming period, alone or beside a what-if. The question lives in the address.

import { address, ApiError, get, runPath } from "../api.js";
import { Chart } from "../charts/chart.js";
import { byId, show } from "../dom.js";
import { rough, roundName } from "../format.js";
import { Panel } from "../panel.js";
import { go, link } from "../place.js";
import { gathered } from "../plan-rows.js";
import { WhatIfFields } from "../what-if.js";
import { allFirms, assumptions, oneFirm, summary } from "./plan-tables.js";

const USUAL_PERIODS = 6;
const PAST_ROUNDS = 26;
const DOWNLOADS = {
  "plan-xlsx": "plan.xlsx",
  "plan-csv": "plan.csv",
  "plan-report": "report.html",
};

const [form, periodsField] = ["what-if-form", "plan-periods"].map(byId);
const whatIf = new WhatIfFields(byId("plan-what-if"));
const chart = new Chart("Demand", { group: "plan" });
byId("plan-chart").append(chart.element);

let filledFor = null;
let isSubmitting = false;
let drawn = null;

function questionAt(place) {
  // No name holds a line break.
  const changes = place.what_if?.split("\n") ?? [];
  const { elasticity, instrument } = changes.length ? place : {};
  return { periods: place.periods || USUAL_PERIODS, what_if: changes, elasticity, instrument };
}

function ask({ changes, elasticity = null, instrument = null }) {
  go(link({ what_if: changes.join("\n") || null, elasticity, instrument }));
}

form.onsubmit = (event) => {
  event.preventDefault();
  isSubmitting = true;
  ask(whatIf.read());
  isSubmitting = false;
};
byId("what-if-clear").onclick = () => ask({ changes: [] });
periodsField.onchange = () =>
  periodsField.reportValidity() && go(link({ periods: periodsField.value || null }));

/** {plan} or {refusal}. A what-if that is refused leaves the base case in view. */
async function planOf(run, query) {
  try {
    return { plan: gathered(await get(runPath(run.id, "plan"), query)) };
  } catch (error) {
    if (error instanceof ApiError && !error.mayPass) return { refusal: error.message };
    throw error;
  }
}

const panel = new Panel(byId("plan"), {
  subject: ({ place }) => [questionAt(place)],
  // A file's plan rests on all of its periods, however many the run has played so far.
  progress: ({ run }) => [run.kind === "replay" || run.rounds_done],

  async load({ run, place }) {
    if (run.kind === "live" && !run.rounds_done)
      return { base: { refusal: "The twin has seen no data yet." } };
    const question = questionAt(place);
    const base = await planOf(run, { periods: question.periods });
    return {
      base,
      changed: base.plan && question.what_if.length ? await planOf(run, question) : {},
    };
  },

  draw(scene, { base: { plan, refusal }, changed = {} }) {
    show(byId("what-if-error"), changed.refusal && whatIf.explain(changed.refusal));
    show(byId("plan-summary"), summary(plan, changed.plan, refusal));
    for (const id of ["plan-body", "plan-downloads"]) byId(id).hidden = !plan;
    drawn = plan && { base: plan, changed: changed.plan };
    chartPanel.update(drawn ? scene : null);
    if (!plan) return;
    const question = questionAt(scene.place);
    const query = changed.plan ? question : { periods: question.periods };
    for (const [id, file] of Object.entries(DOWNLOADS))
      byId(id).href = address(runPath(scene.run.id, file), query);
    show(byId("plan-firm"), oneFirm(scene.firm, plan, changed.plan));
    byId("plan-firms").hidden = plan.firms.size < 2;
    show(byId("plan-firms"), allFirms(scene.firm, plan, changed.plan));
    show(byId("plan-assumptions"), assumptions(changed.plan ?? plan));
  },
});

// Apart from the plan, so that choosing another firm does not plan again.
const chartPanel = new Panel(byId("plan-chart"), {
  subject: ({ firm }) => [firm],
  progress: ({ run, firm }) => [run.rounds_done, isCatchingUp(run), ...rowsOf(firm)],
  load({ run, firm }) {
    const stop = run.rounds_done;
    return get(runPath(run.id, "series"), { firm, start: Math.max(0, stop - PAST_ROUNDS), stop });
  },

  draw({ run, firm }, past) {
    const [base = [], changed] = rowsOf(firm);
    const known = isCatchingUp(run) ? [] : past.sales;
    const labels = [...past.period.slice(0, known.length), ...base.map((row) => row.period)];
    const first = known.length ? past.rounds[0] : 0;
    const label = (round) => labels[round - first] ?? String(round);
    const line = (name, colour, rows, hasBand) => {
      const part = (figure) => [...known.map(() => null), ...rows.map((row) => row[figure])];
      const band = hasBand && { low: part("demand_low"), high: part("demand_high") };
      return { label: name, colour, values: part("demand"), ...band };
    };
    chart.draw({
      rounds: labels.map((_, at) => first + at),
      step: 1,
      format: rough,
      hint: "mean and 80% band",
      divider: first + known.length,
      lines: [
        line(changed ? "Base case" : "Forecast", "belief", base, true),
        changed && line("What if", "action", changed),
        {
          label: "Sales",
          colour: "ink",
          quiet: true,
          values: labels.map((_, at) => known[at] ?? null),
        },
      ],
      blank: "Nothing is known of the demand.",
      tickName: label,
      pointName: run.kind === "simulation" ? roundName : label,
    });
  },
});

/** While a feed's periods are still being played, its latest round is not the one before the plan. */
const isCatchingUp = ({ kind, status }) =>
  kind === "replay" ? status !== "finished" : kind === "live" && status === "running";

const rowsOf = (firm) => [drawn?.base, drawn?.changed].map((plan) => plan?.firms.get(firm)?.rows);

export const planPanel = {
  update(scene) {
    if (scene) fillForm(scene);
    panel.update(scene);
    chartPanel.update(drawn ? scene : null);
  },
};

/** Only when the address has changed elsewhere than in the form, so that typing and focus stay. */
function fillForm({ run, firms, place }) {
  const { periods, what_if: changes, ...fit } = questionAt(place);
  if (periodsField !== document.activeElement) periodsField.value = periods;
  byId("what-if-clear").hidden = !changes.length;
  const key = JSON.stringify([run.id, changes, fit]);
  if (key !== filledFor && !isSubmitting)
    whatIf.fill(firms, run.kind !== "simulation", { changes, ...fit });
  filledFor = key;
}
