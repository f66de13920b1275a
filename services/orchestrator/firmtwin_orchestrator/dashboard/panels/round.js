// One past round: what the firm advised and why, what happened, and what it then believed.

import { firmPath, get } from "../api.js";
import { distributions } from "../charts/distribution.js";
import { byId, figures, h, show, table } from "../dom.js";
import { between, DASH, entryOf, number, percent, rough, roundName, titled } from "../format.js";
import { Panel } from "../panel.js";
import { go, roundLink } from "../place.js";
import { grounds, recordOf, salesText } from "./advice.js";
import { candidates } from "./candidates.js";

const MOVE_MILLISECONDS = 120;

const [slider, box] = ["round-slider", "round-number"].map(byId);
let moving = null;

/** The round in the address, or else the latest. It is -1 before the first. */
const chosenRound = ({ run, place }) => Math.min(place.round ?? Infinity, run.rounds_done - 1);

// Browsers refuse very frequent changes of the address, as a dragged slider would make.
function choose(round) {
  if (!Number.isFinite(round)) return;
  slider.value = round;
  moving ??= setTimeout(() => {
    moving = null;
    go(roundLink(slider.value), { replace: true });
  }, MOVE_MILLISECONDS);
  showChoice();
}

function showChoice() {
  if (box !== document.activeElement) box.value = slider.value;
  show(byId("fork-here"), `Fork from round ${slider.value}`);
}

slider.oninput = () => choose(slider.valueAsNumber);
box.oninput = () => choose(box.valueAsNumber);
box.onchange = () => (box.value = slider.value);
byId("round-back").onclick = () => choose(slider.valueAsNumber - 1);
byId("round-on").onclick = () => choose(slider.valueAsNumber + 1);

export const roundControls = {
  update(scene) {
    if (!scene) return;
    byId("round-controls").hidden = !scene.run.rounds_done;
    slider.max = box.max = scene.run.rounds_done - 1;
    if (!moving) slider.value = chosenRound(scene);
    showChoice();
  },
};

export const roundPanel = new Panel(byId("round"), {
  subject: ({ firm, place }) => [firm, place.round],
  progress: (scene) => [chosenRound(scene)],

  load(scene) {
    const { run, firm } = scene;
    const beliefs = (round) =>
      round < 0 ? null : get(firmPath(run.id, firm, "beliefs"), { round });
    const round = chosenRound(scene);
    return Promise.all([beliefs(round - 1), beliefs(round), recordOf(run, round)]);
  },

  draw({ firm }, [before, after, record]) {
    if (!record) return show(byId("round"), h("p.card.blank", "No round has been played yet."));
    const card = (title, ...body) => h("section.card", h("h2.eyebrow", title), body);
    show(
      byId("round"),
      card(
        [roundName(after.round, after.period), ": the advice to ", h("bdi", firm)],
        after.advice ? grounds(after) : h("p.blank", "The firm gave no advice for this round."),
      ),
      card("What happened", happened(record, entryOf(record.firms, firm), after)),
      card("The actions that it weighed", candidates(after)),
      card("What it believed", believed(before, after)),
    );
  },
});

function happened(record, books, beliefs) {
  if (!books) return h("p.blank", "There are no figures for the firm in this round.");
  const expected = (value, interval, text = rough) => [
    text(value),
    interval && h("small", between(interval)),
  ];
  const yesNo = (value) => (value == null ? DASH : value ? "Yes" : "No");
  const rows = [
    ["Production", number(beliefs.advice?.production), number(books.production)],
    ["Stock analysis", yesNo(beliefs.advice?.analysis), yesNo(books.analysis)],
    [
      "Sales",
      expected(beliefs.sales_forecast, beliefs.sales_interval, salesText(beliefs)),
      number(books.sales),
    ],
    [
      "Price",
      expected(beliefs.price_forecast, beliefs.price_interval, number),
      number(books.own_price ?? record.price),
    ],
    ["Profit", rough(beliefs.reasons?.expected_profit), number(books.profit)],
    ["Closing stock", expected(beliefs.stock_mean, beliefs.stock_interval), number(books.stock)],
    books.overflow > 0 && ["Warehouse overflow", DASH, number(books.overflow)],
    books.expired > 0 && ["Expired", DASH, number(books.expired)],
    books.shrinkage > 0 && ["Lost unseen", DASH, number(books.shrinkage)],
    record.customers != null && ["Customers", DASH, number(record.customers)],
  ];
  return [
    table("What happened", ["Figure", "The twin", "Actual"], rows.filter(Boolean)),
    books.missed && h("p.notice.warn", "The firm's decision was not in by the deadline."),
    books.events.map((event) => h("p.notice.change", h("b", "Detected. "), event.message)),
  ];
}

function believed(before, after) {
  const pictures = [
    ...distributions([
      ["Stock before the round", before?.stock],
      ["Stock after it", after.stock],
    ]),
    ...distributions([["Demand after it", after.demand]]),
  ];
  const known = [
    ["Context: reduce", after.reduce, percent],
    ["Highest price", after.max_price],
    ["Best response", after.best_response],
    ["Free energy", after.free_energy],
    ...Object.entries(after.learned).map(([name, value]) => [titled(name), value]),
  ].filter(([, value]) => value != null);
  if (!pictures.length && !known.length)
    return h("p.blank", "The firm holds no beliefs for this round.");
  return [
    h("div", pictures),
    h("div.small", figures(known.map(([label, value, format = number]) => [label, format(value)]))),
  ];
}
