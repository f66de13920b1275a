// The rows that were corrected, latest first, with what they held before.

import { get, runPath } from "../api.js";
import { byId, h, show, table } from "../dom.js";
import { counted, exact, titled } from "../format.js";
import { Panel } from "../panel.js";
import { link } from "../place.js";

const MOST_SHOWN = 200;

const element = byId("corrections");

/** How two rows of one firm and period differ, as in "Sales 115,000 → 11,500". */
export function differences(old, row) {
  const flat = ({ period, firm, drivers, ...figures }) =>
    new Map(Object.entries({ ...drivers, ...figures }));
  const [before, after] = [flat(old ?? {}), flat(row)];
  const text = (value) => (value === true ? "yes" : exact(value));
  return [...new Set([...after.keys(), ...before.keys()])]
    .filter((name) => before.get(name) != after.get(name))
    .map((name) => `${titled(name)} ${text(before.get(name))} → ${text(after.get(name))}`)
    .join("; ");
}

const panel = new Panel(element, {
  subject: () => [],
  progress: () => [],
  load: ({ run }) => get(runPath(run.id, "corrections")),

  draw(_, corrections) {
    const row = ({ period, round, firm, old, new: corrected, at }) => [
      h("a", { href: link({ view: "round", round, firm }) }, period),
      h("bdi", firm),
      differences(old, corrected),
      new Date(at).toLocaleString(),
    ];
    const latest = corrections.slice(-MOST_SHOWN).toReversed();
    show(
      element,
      h("h2.eyebrow", counted(corrections.length, "correction")),
      table("Corrections", ["Period", "Firm", "Old → new", "Made on"], latest.map(row)),
      h(
        "p.hint",
        latest.length < corrections.length && `The latest ${latest.length} are shown. `,
        "The firms have learned from the new figures. Advice that was given stays as it was given.",
      ),
    );
  },
});

export const correctionsPanel = {
  update(scene) {
    element.hidden = !scene?.run.revision;
    panel.update(element.hidden ? null : scene);
  },
};
