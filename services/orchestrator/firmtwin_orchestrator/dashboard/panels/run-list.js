// The runs, newest first.

import { byId, choose, h, show } from "../dom.js";
import { counted } from "../format.js";
import { go, runLink } from "../place.js";

export const KINDS = { simulation: "Simulation", replay: "File", live: "Live feed" };

byId("run-choice").onchange = (event) => go(runLink(event.target.value));

export function showRunList(runs, current) {
  const newestFirst = runs.toReversed();
  const item = (run) =>
    h(
      "li",
      h(
        "a",
        {
          href: runLink(run.id),
          title: run.name,
          "aria-current": run.id === current?.id && "page",
        },
        h(`span.dot.${run.status}`),
        h("bdi", run.name),
        h(
          "small",
          `${run.parent ? `Fork at ${run.parent.round}` : KINDS[run.kind]} · ${run.status === "finished" ? counted(run.rounds_done, "round") : run.status}`,
        ),
      ),
    );
  show(byId("run-list"), newestFirst.map(item));
  // A narrow screen has this in place of the list.
  const choices = newestFirst.map((run) => [run.id, `${run.name} (${run.status})`]);
  choose(
    byId("run-choice"),
    current ? choices : [["", "Choose a run"], ...choices],
    current?.id ?? "",
  );
}
