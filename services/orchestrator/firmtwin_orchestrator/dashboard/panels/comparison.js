// A parent and its fork side by side, over the rounds that both have played since they parted.

import { byId, h, show, table } from "../dom.js";
import { action, DASH, entryOf, number, signed } from "../format.js";
import { Panel } from "../panel.js";
import { totalsOf } from "../totals.js";
import { adviceOf } from "./advice.js";

const FIGURES = ["profit", "sales", "production"];
// Equal figures that were added up in different batches differ by about this share.
const ROUNDING = 1e-11;

const element = byId("comparison");

/** The two runs by their roles, and the round at which they part. */
export function family({ run, other }) {
  const [parent, fork] = other.id === run.parent?.id ? [other, run] : [run, other];
  return {
    parent,
    fork,
    start: fork.parent.round,
    stop: Math.min(run.rounds_done, other.rounds_done),
  };
}

const panel = new Panel(element, {
  subject: ({ other }) => [other.id],
  progress: ({ run, other }) => [run.rounds_done, other.rounds_done],

  async load(scene) {
    const { parent, fork, start, stop } = family(scene);
    const both = (ask) => Promise.all([parent, fork].map(ask));
    const [totals, advice] = await Promise.all([
      both((run) => totalsOf(run, start, stop, fork.id)),
      parent.rounds_done === fork.rounds_done && both(adviceOf),
    ]);
    return { totals, advice };
  },

  draw(scene, { totals, advice }) {
    const { fork, start, stop } = family(scene);
    const isCounted = totals.every((each) => each.stop >= stop);
    const decisions = advice ? advice.map((each) => entryOf(each.firms, scene.firm)) : [];
    const isLevel = advice && advice[0].round === advice[1].round && decisions.every(Boolean);
    const [before, after] = decisions.map((decision) => action(decision?.advice).toLowerCase());
    const sums = () => (isCounted ? comparison(scene, totals) : h("p.hint", "Adding up…"));
    show(
      element,
      h("h2.eyebrow", "Fork against parent", stop > start && `, rounds ${start} to ${stop - 1}`),
      h(
        "div",
        stop > start ? sums() : !isLevel && h("p.hint", "They have played no round apart yet."),
      ),
      isLevel &&
        h(
          stop > start ? "p.hint" : "p.reason",
          "The next advice to ",
          h("bdi", scene.firm),
          `: ${before} in the parent, and ${after} in the fork.`,
        ),
    );
    const isDeciding =
      fork.status === "paused" && advice && Object.values(advice[1].firms).includes(null);
    return !isCounted || isDeciding;
  },
});

function comparison({ firm, firms }, totals) {
  const pair = (name, figure) => totals.map((each) => each.firms.get(name)?.[figure]);
  const row = (name) => [
    h("bdi", name),
    ...pair(name, "profit").map((sum) => number(sum?.total)),
    ...FIGURES.map((figure) => change(difference(pair(name, figure)), figure)),
  ];
  const headers = [
    "Firm",
    "Parent's profit",
    "Fork's profit",
    ...FIGURES.map((figure) => `Change in ${figure}`),
  ];
  const chosen = (index) => ({ "aria-current": firms[index] === firm && "true" });
  return [
    h("p.reason", verdict(firm, difference(pair(firm, "profit")))),
    table("Fork against parent", headers, firms.map(row), chosen),
  ];
}

/** Sums over different numbers of known rounds cannot be compared. */
function difference([parent, fork]) {
  if (!parent?.rounds || parent.rounds !== fork?.rounds) return null;
  const gap = fork.total - parent.total;
  return Math.abs(gap) > ROUNDING * Math.abs(parent.total) ? gap : 0;
}

function change(value, figure) {
  if (value == null) return DASH;
  return h(
    figure === "profit" && value ? `b.${value > 0 ? "gain" : "loss"}` : "span",
    signed(value),
  );
}

function verdict(firm, gain) {
  const name = h("bdi", firm);
  if (gain == null)
    return ["The profit of ", name, " is not known for the same rounds in both runs."];
  if (!gain) return [name, " earns the same in both runs."];
  return [
    name,
    " earns ",
    h("b", `${number(Math.abs(gain))} ${gain > 0 ? "more" : "less"}`),
    " in the fork.",
  ];
}

export const comparisonPanel = {
  update(scene) {
    element.hidden = !scene?.other;
    // A simulated future that begins where the data end has no round to compare.
    if (!element.hidden && scene.other.kind !== scene.run.kind)
      element.hidden = family(scene).stop <= family(scene).start;
    panel.update(element.hidden ? null : scene);
  },
};
