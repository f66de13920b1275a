// Which rounds the charts show, and which run is laid over them.

import { byId, choose } from "../dom.js";
import { go, link } from "../place.js";

const RECENT = 100;
const [from, to, compare] = ["range-from", "range-to", "compare"].map(byId);

export const showRange = (range) => go(link({ from: null, to: null, last: null, ...range }));

/** The rounds from `start` up to `stop`. */
export function rangeOf({ run, other, place }) {
  const done = Math.max(run.rounds_done, other?.rounds_done ?? 0);
  if (place.last)
    return { start: Math.max(0, run.rounds_done - place.last), stop: run.rounds_done };
  return { start: place.from ?? 0, stop: Math.min((place.to ?? done) + 1, done) };
}

const typed = (input) => (input.value && input.validity.valid ? input.valueAsNumber : null);
from.onchange = to.onchange = () => showRange({ from: typed(from), to: typed(to) });
byId("range-all").onclick = () => showRange({});
byId("range-recent").onclick = () => showRange({ last: RECENT });
compare.onchange = () => go(link({ compare: compare.value }));

export const rangeControls = {
  update(scene) {
    if (!scene) return;
    const { run, kin, other, place } = scene;
    const { start, stop } = rangeOf(scene);
    for (const [input, value, usual] of [
      [from, place.from, start],
      [to, place.to, Math.max(stop - 1, 0)],
    ]) {
      input.placeholder = usual;
      if (input !== document.activeElement) input.value = value ?? "";
    }
    byId("range-all").ariaPressed = place.from == null && place.to == null && !place.last;
    byId("range-recent").ariaPressed = place.last === RECENT;
    byId("range-recent").hidden = run.rounds_done <= RECENT;
    const role = (each) => (each.id === run.parent?.id ? "Parent" : "Fork");
    const choices = kin.map((each) => [each.id, `${role(each)}: ${each.name}`]);
    choose(compare, [["", "No other run"], ...choices], other?.id ?? "");
    compare.closest("label").hidden = !kin.length;
  },
};
