// Starts a simulation.

import { get, post } from "../api.js";
import { byId, choose, show } from "../dom.js";
import { counted, number } from "../format.js";
import { dialogForm, filled, offerModels } from "./form.js";

const dialog = byId("scenario-dialog");
const fields = dialog.querySelector("form").elements;
const source = byId("scenario-text");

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

/** The editor's scenario, which is JSON or TOML. */
async function edited() {
  if (!source.value.trim().startsWith("{")) return post("scenarios/parse", { toml: source.value });
  try {
    return JSON.parse(source.value);
  } catch (error) {
    throw new Error(`The edited scenario is not valid JSON: ${error.message}`);
  }
}

async function request() {
  const { by_hand: isByHand, ...given } = filled(dialog);
  const isEdited = source.value !== asText(scenarios[given.scenario]);
  if (!isEdited && !isByHand) return given;
  const scenario = await edited();
  if (!isByHand) return { name: "My scenario", ...given, scenario };
  // The request's own `model` would replace the player too.
  const { model, ...rest } = given;
  scenario.firms = scenario.firms.map((firm, at) => {
    const own = at ? model : "external";
    return own && own !== firm.model ? { ...firm, model: own, options: {} } : firm;
  });
  return { name: `${isEdited ? "My scenario" : given.scenario}, by hand`, ...rest, scenario };
}

/** Returns a function that opens the dialog on a scenario file. */
export function setUpScenarios(onRun) {
  fields.scenario.onchange = describe;
  source.oninput = () => show(byId("scenario-about"), "The text below takes its place.");
  const open = dialogForm(dialog, {
    async prepare(file) {
      if (!fields.scenario.value) {
        [scenarios] = await Promise.all([
          get("scenarios"),
          offerModels(fields.model, "As in the scenario"),
        ]);
        choose(
          fields.scenario,
          Object.keys(scenarios).map((name) => [name, name]),
        );
        describe();
      }
      if (!file) return;
      source.value = await file.text();
      source.closest("details").open = true;
      source.oninput();
    },
    async send() {
      const body = await request();
      const player = body.scenario.firms?.find?.((firm) => firm.model === "external");
      onRun(await post("runs", body), player?.name);
    },
  });
  for (const button of document.querySelectorAll(".new-scenario")) button.onclick = () => open();
  return open;
}
