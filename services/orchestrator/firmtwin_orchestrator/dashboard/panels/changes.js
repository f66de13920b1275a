// The changes that a firm has detected, latest first.

import { byId, h, show } from "../dom.js";
import { number, periodName, roundName } from "../format.js";
import { Panel } from "../panel.js";
import { roundLink } from "../place.js";
import { totalsOf } from "../totals.js";

export const changesPanel = new Panel(byId("changes"), {
  subject: ({ firm }) => [firm],
  load: ({ run }) => totalsOf(run, 0, run.rounds_done),

  draw({ run, firm }, totals) {
    const isCounted = totals.stop >= run.rounds_done;
    const { changes = 0, latest_changes: latest = [] } = totals.firms.get(firm) ?? {};
    const item = ({ round, period, message }) =>
      h(
        "li",
        h("a", { href: roundLink(round) }, period == null ? roundName(round) : periodName(period)),
        h("span", message),
      );
    show(
      byId("changes"),
      h("h2.eyebrow", "Changes that ", h("bdi", firm), " detected"),
      changes
        ? h("ul.changes", latest.toReversed().map(item))
        : h("p.hint", isCounted ? "None so far." : "Looking…"),
      changes > latest.length && h("p.hint", `The latest ${latest.length} of ${number(changes)}.`),
    );
    return !isCounted;
  },
});
