// One firm through time, with a parent or a fork laid over it.

import { get, runPath } from "../api.js";
import { Chart } from "../charts/chart.js";
import { byId, h, show } from "../dom.js";
import { number, roundName, titled } from "../format.js";
import { Panel } from "../panel.js";
import { go, roundLink } from "../place.js";
import { totalsOf } from "../totals.js";
import { family } from "./comparison.js";
import { pictures } from "./pictures.js";
import { rangeOf, showRange } from "./range.js";

const POINTS = 300;

const HANDLING = {
  group: "history",
  onPick: (round) => go(roundLink(round)),
  onZoom: (from, to) => showRange({ from, to }),
};

const charts = Object.fromEntries(
  ["price", "stock", "sales", "production", "context", "profit"].map((name) => [
    name,
    new Chart(titled(name), HANDLING),
  ]),
);
byId("history").append(...Object.values(charts).map((each) => each.element));

export const historyPanel = new Panel(byId("history"), {
  subject: ({ firm, other, place }) => [firm, other?.id, place.from, place.to, place.last],
  progress: ({ run, other }) => [run.rounds_done, other?.rounds_done],

  load(scene) {
    const { run, other, firm } = scene;
    const query = { firm, points: POINTS, ...rangeOf(scene) };
    return Promise.all([
      get(runPath(run.id, "series"), { ...query, stock_belief: true }),
      other?.firms.includes(firm) ? get(runPath(other.id, "series"), query) : null,
      totalsOf(run, 0, run.rounds_done),
    ]);
  },

  draw(scene, [own, theirs, totals]) {
    const both = [own, theirs].filter(Boolean);
    const periods = new Map(
      both.flatMap((series) => series.rounds.map((round, at) => [round, series.period[at]])),
    );
    const rounds = [...periods.keys()].sort((a, b) => a - b);
    const shared = {
      rounds,
      step: own.step,
      marks: totals.firms.get(scene.firm)?.latest_changes.map((change) => change.round),
      divider: scene.other && family(scene).start,
      tickName: (round) => periods.get(round) ?? String(round),
      pointName: (round) => roundName(round, periods.get(round)),
    };
    const none = scene.run.rounds_done
      ? "The run has no rounds in this range."
      : "No round has been played yet.";
    for (const [name, picture] of Object.entries(
      pictures(scene, own, theirs, rounds, shared.divider),
    )) {
      charts[name].draw({ ...shared, ...picture, blank: rounds.length ? picture.blank : none });
    }
    show(
      byId("history-note"),
      own.step > 1 && h("b", `One round in ${number(own.step)} is drawn. `),
      "Click a round to see why the firm acted, or drag to zoom. ",
      shared.marks?.length > 0 && [h("span.mark"), " marks a detected change, listed below. "],
      scene.other && shared.divider <= rounds.at(-1) && "The rounds since the fork are shaded.",
    );
    return totals.stop < scene.run.rounds_done;
  },
});
