// The tabs of a run, and the choice of firm that they share.

import { byId, choose, h, show } from "./dom.js";
import { advicePanel } from "./panels/advice.js";
import { changesPanel } from "./panels/changes.js";
import { comparisonPanel } from "./panels/comparison.js";
import { correctionsPanel } from "./panels/corrections.js";
import { firmsPanel } from "./panels/firms.js";
import { historyPanel } from "./panels/history.js";
import { lookaheadPanel } from "./panels/lookahead.js";
import { planPanel } from "./panels/plan.js";
import { rangeControls } from "./panels/range.js";
import { rivalsPanel } from "./panels/rivals.js";
import { roundControls, roundPanel } from "./panels/round.js";
import { scorecardPanel } from "./panels/scorecard.js";
import { go, link } from "./place.js";

const VIEWS = new Map(
  Object.entries({
    overview: {
      title: "Overview",
      parts: [
        advicePanel,
        firmsPanel,
        comparisonPanel,
        rangeControls,
        historyPanel,
        rivalsPanel,
        changesPanel,
        correctionsPanel,
      ],
    },
    plan: { title: "Plan", parts: [planPanel] },
    round: { title: "Past rounds", parts: [roundControls, roundPanel] },
    ahead: { title: "Look ahead", parts: [lookaheadPanel] },
    score: { title: "Scorecard", parts: [scorecardPanel] },
  }),
);

byId("firm").onchange = (event) => go(link({ firm: event.target.value }));

/** With no scene, every panel rests. */
export function showView(scene) {
  const chosen = scene && (VIEWS.has(scene.place.view) ? scene.place.view : "overview");
  for (const [name, { parts }] of VIEWS) {
    byId(`view-${name}`).hidden = name !== chosen;
    for (const part of parts) part.update(name === chosen ? scene : null);
  }
  if (!scene) return;
  const tab = ([view, { title }]) =>
    h("a", { href: link({ view }), "aria-current": view === chosen && "page" }, title);
  show(byId("tabs"), [...VIEWS].map(tab));
  choose(
    byId("firm"),
    scene.firms.map((name) => [name, name]),
    scene.firm,
  );
}
