// A parent and its fork side by side, over the rounds that both have played since they parted.

import { byId, h, show, table } from "../dom.js";
import { DASH, number, signed } from "../format.js";
import { Panel } from "../panel.js";
import { totalsOf } from "../totals.js";

const element = byId("comparison");

/** The two runs by their roles, and the round at which they part. */
export function family({ run, other }) {
  const [parent, fork] = other.id === run.parent?.id ? [other, run] : [run, other];
  return { parent, fork, start: fork.parent.round, stop: Math.min(run.rounds_done, other.rounds_done) };
}

const panel = new Panel(element, {
  subject: ({ other }) => [other.id],
  progress: (scene) => [family(scene).stop, scene.firm],

  load(scene) {
    const { parent, fork, start, stop } = family(scene);
    return Promise.all([parent, fork].map((run) => totalsOf(run, start, Math.max(start, stop))));
  },

  draw(scene, [before, after]) {
    const { start, stop } = family(scene);
    const isCounted = Math.min(before.stop, after.stop) >= stop;
    const title = h("h2.eyebrow", "Fork against parent", stop > start && `, rounds ${start} to ${stop - 1}`);
    if (stop <= start || !isCounted) {
      const why = isCounted ? `They have no round in common from round ${start} on, so there is nothing to compare yet.` : "Adding up…";
      show(element, title, h("p.hint", why));
      return !isCounted;
    }
    const pair = (name, figure) => [before, after].map((totals) => totals.firms.get(name)?.[figure]);
    const row = (name) => [
      h("bdi", name),
      ...pair(name, "profit").map((sum) => number(sum?.total)),
      ...["profit", "sales", "production"].map((figure) => change(difference(pair(name, figure)), figure)),
    ];
    const headers = ["Firm", "Parent's profit", "Fork's profit", "Change in profit", "Change in sales", "Change in production"];
    const chosen = (index) => ({ "aria-current": scene.firms[index] === scene.firm && "true" });
    show(
      element,
      title,
      h("p.reason", verdict(scene.firm, difference(pair(scene.firm, "profit")))),
      table("Fork against parent", headers, scene.firms.map(row), chosen),
    );
    return false;
  },
});

/** Sums over different numbers of known rounds cannot be compared. */
const difference = ([parent, fork]) =>
  parent?.rounds && parent.rounds === fork?.rounds ? fork.total - parent.total : null;

function change(value, figure) {
  if (value == null) return DASH;
  return h(figure === "profit" && value ? `b.${value > 0 ? "gain" : "loss"}` : "span", signed(value));
}

function verdict(firm, gain) {
  const name = h("bdi", firm);
  if (gain == null) return ["The profit of ", name, " is not known for the same rounds in both runs."];
  if (!gain) return [name, " earns the same in both runs."];
  return [name, " earns ", h("b", `${number(Math.abs(gain))} ${gain > 0 ? "more" : "less"}`), " in the fork."];
}

export const comparisonPanel = {
  update(scene) {
    element.hidden = !scene?.other;
    panel.update(element.hidden ? null : scene);
  },
};
