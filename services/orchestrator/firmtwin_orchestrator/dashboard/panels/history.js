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

export const POINTS = 300;

export const HANDLING = {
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

/** The rounds of several series together, and their names. Thinned series keep different rounds. */
export function timeline(all) {
  const periods = new Map(
    all
      .toReversed()
      .flatMap((series) => series.rounds.map((round, at) => [round, series.period[at]])),
  );
  return {
    rounds: [...periods.keys()].sort((a, b) => a - b),
    step: all[0].step,
    tickName: (round) => periods.get(round) ?? String(round),
    pointName: (round) => roundName(round, periods.get(round)),
  };
}

export const historyPanel = new Panel(byId("history"), {
  subject: ({ firm, other, place }) => [firm, other?.id, place.from, place.to, place.last],
  progress: ({ run, other }) => [run.rounds_done, other?.rounds_done],

  load(scene) {
    const { run, other, firm } = scene;
    const query = { firm, points: POINTS, ...rangeOf(scene) };
    return Promise.all([
      get(runPath(run.id, "series"), { ...query, stock_belief: true }),
      other?.firms.includes(firm) && other.rounds_done > family(scene).start
        ? get(runPath(other.id, "series"), query)
        : null,
      totalsOf(run, 0, run.rounds_done),
    ]);
  },

  draw(scene, [own, theirs, totals]) {
    // Only real rounds have a period, so a simulated future begins where the periods end.
    const firstSimulated = own.period[0] == null ? undefined : own.rounds[own.period.indexOf(null)];
    const shared = {
      ...timeline([own, theirs].filter(Boolean)),
      marks: totals.firms.get(scene.firm)?.latest_changes.map((change) => change.round),
      divider: scene.other ? family(scene).start : firstSimulated,
    };
    const { rounds } = shared;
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
      own.step > 1 &&
        h("b", `One round in ${number(own.step)} is drawn, a spike if there is one. `),
      "Click a round to see why the firm acted, or drag to zoom. ",
      shared.marks?.length > 0 && [h("span.mark"), " marks a detected change, listed below. "],
      shared.divider <= rounds.at(-1) &&
        `The ${shared.divider === firstSimulated ? "simulated rounds" : "rounds since the fork"} are shaded.`,
    );
    return totals.stop < scene.run.rounds_done;
  },
});
