// Every firm at a glance. A name chooses the firm.

import { byId, h, show, table } from "../dom.js";
import { counted, entryOf, number, rough } from "../format.js";
import { Panel } from "../panel.js";
import { link } from "../place.js";
import { totalsOf } from "../totals.js";
import { adviceOf, recordOf } from "./advice.js";
import { isPlayer } from "./turn.js";

const FEW_FIRMS = 4;

export const firmsPanel = new Panel(byId("firms"), {
  subject: ({ firm }) => [firm],
  progress: ({ run }) => [run.rounds_done, run.status],

  load: ({ run, firm }) =>
    Promise.all([
      adviceOf(run),
      recordOf(run, run.rounds_done - 1),
      totalsOf(run, 0, run.rounds_done),
      isPlayer(run, firm),
    ]),

  draw({ run, firms, firm, setup }, [advice, record, totals, isPlaying]) {
    const isCounted = totals.stop >= run.rounds_done;
    const row = (name) => {
      const last = entryOf(record?.firms, name);
      const believed = last?.belief?.stock_mean;
      return [
        h("a", { href: link({ firm: name }), title: name }, h("bdi", name)),
        // A player is not to see the rivals' moves before making their own.
        number(isPlaying ? null : entryOf(advice.firms, name)?.advice.production),
        number(last?.sales),
        last?.stock == null && believed != null
          ? `≈ ${Number.isInteger(last.sales) ? number(Math.round(believed)) : rough(believed)}`
          : number(last?.stock),
        isCounted ? number(totals.firms.get(name)?.profit.total) : "…",
      ];
    };
    const headers = ["Firm", "Make next", "Last sales", "Stock", "Total profit"];
    const chosen = (index) => ({ "aria-current": firms[index] === firm && "true" });
    show(
      byId("firms"),
      h("h2.eyebrow", setup.firm ? "Your firm" : counted(firms.length, "firm")),
      table("Firms", headers, firms.map(row), chosen),
      isCounted && remarks(totals.firms.get(firm), firm, run.rounds_done),
    );
    byId("firms").classList.toggle("crowded", firms.length > FEW_FIRMS);
    // A feed's firms decide again after a correction, with no round to tell of it.
    const isStill = run.status === "paused" || (run.kind === "live" && run.rounds_done > 0);
    const isDeciding = isStill && Object.values(advice.firms).includes(null);
    return !isCounted || isDeciding;
  },
});

function remarks(own, firm, rounds) {
  if (!own) return null;
  const known = own.profit.rounds;
  const sentences = [
    !known && rounds > 0 && `The profit of ${firm} is unknown.`,
    known > 0 &&
      known < rounds &&
      `The profit of ${firm} is known for ${number(known)} of ${counted(rounds, "round")}.`,
    own.analyses > 0 &&
      `${firm} has had ${counted(own.analyses, "analysis", "analyses")} of its stock.`,
    own.missed > 0 && `${firm} missed the deadline in ${counted(own.missed, "round")}.`,
  ].filter(Boolean);
  return sentences.length > 0 && h("p.hint", sentences.join(" "));
}
