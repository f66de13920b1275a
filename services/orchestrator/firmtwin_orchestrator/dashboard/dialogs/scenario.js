// Starts a simulation.

import { get, post } from "../api.js";
import { byId, choose, show } from "../dom.js";
import { counted, number } from "../format.js";
import { dialogForm, filled, offerModels } from "./form.js";

const dialog = byId("scenario-dialog");
const fields = dialog.querySelector("form").elements;
const source = byId("scenario-json");

let scenarios = {};

const asText = (scenario) => JSON.stringify(scenario, null, 2);

function describe() {
  const scenario = scenarios[fields.scenario.value];
  const schedule = (table) =>
    Object.entries(table)
      .map(([round, value]) => number(value) + (Number(round) ? ` from round ${round}` : ""))
      .join(", ");
  const { firms, market } = scenario;
  show(
    byId("scenario-about"),
    `${counted(firms.length, "firm")} with unit costs of ${firms.map((firm) => number(firm.unit_cost)).join(", ")}. `,
    `Customers: ${schedule(market.customers)}. Highest price: ${schedule(market.max_price)}.`,
  );
  fields.rounds.placeholder = scenario.rounds;
  source.value = asText(scenario);
}

function request() {
  const given = filled(dialog);
  if (source.value === asText(scenarios[given.scenario])) return given;
  try {
    return { name: `${given.scenario}, edited`, ...given, scenario: JSON.parse(source.value) };
  } catch (error) {
    throw new Error(`The edited scenario is not valid JSON: ${error.message}`);
  }
}

export function setUpScenarios(onRun) {
  fields.scenario.onchange = describe;
  const open = dialogForm(dialog, {
    async prepare() {
      if (fields.scenario.value) return;
      [scenarios] = await Promise.all([
        get("scenarios"),
        offerModels(fields.model, "As in the scenario"),
      ]);
      choose(
        fields.scenario,
        Object.keys(scenarios).map((name) => [name, name]),
      );
      describe();
    },
    send: async () => onRun(await post("runs", request())),
  });
  for (const button of document.querySelectorAll(".new-scenario")) button.onclick = () => open();
}
