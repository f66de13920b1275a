// A run's name, progress and controls.

import { address, post, runPath } from "../api.js";
import { byId, h, meter, show } from "../dom.js";
import { capitalised, counted, number } from "../format.js";
import { runLink } from "../place.js";
import { report } from "../problems.js";
import { notices } from "./notices.js";
import { KINDS } from "./run-list.js";

const REFUSAL_MILLISECONDS = 8000;

const isHalted = (run) => run.status === "paused" || run.status === "failed";

export function setUpControls(scene, onRun) {
  let fading;
  const steer = async (verb) => {
    clearTimeout(fading);
    report(steer, null);
    try {
      onRun(await post(runPath(scene().run.id, verb)));
    } catch (error) {
      report(steer, error.message);
      fading = setTimeout(() => report(steer, null), REFUSAL_MILLISECONDS);
    }
  };
  byId("play").onclick = () => steer(isHalted(scene().run) ? "resume" : "pause");
  byId("step").onclick = () => steer("step");
}

export function showRunHeader(scene) {
  const { run } = scene;
  show(byId("run-name"), run.name);
  show(byId("run-status"), h(`span.dot.${run.status}`), capitalised(run.status));
  show(
    byId("run-facts"),
    facts(scene)
      .filter(Boolean)
      .map((fact) => h("span", fact)),
  );
  show(byId("play"), { paused: "Resume", failed: "Try again" }[run.status] ?? "Pause");
  byId("play").hidden = run.status === "finished";
  byId("step").hidden = run.status === "finished" || run.status === "failed";
  byId("add-file").hidden = run.kind === "simulation";
  byId("export").href = address(runPath(run.id, "rounds.csv"));
  show(byId("notices"), notices(scene));
}

function facts({ run, kin }) {
  const isUnderWay = run.rounds != null && run.status !== "finished";
  const parent = kin.find((each) => each.id === run.parent?.id);
  return [
    KINDS[run.kind],
    counted(run.firms.length, "firm"),
    isUnderWay
      ? [
          `${number(run.rounds_done)} of ${counted(run.rounds, "round")}`,
          meter(run.rounds_done / run.rounds),
        ]
      : counted(run.rounds_done, "round"),
    run.kind === "simulation" && run.seed != null && `seed ${run.seed}`,
    run.parent && [
      "forked from ",
      parent ? h("a", { href: runLink(parent.id) }, h("bdi", parent.name)) : "a deleted run",
      ` at round ${run.parent.round}`,
    ],
  ];
}
