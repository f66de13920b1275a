// Holds the list of runs, and hands each part of the page the scene that the address names.

import { get, runPath } from "./api.js";
import { setUpDeleting, setUpRenaming, setUpWithdrawing } from "./dialogs/brief.js";
import { setUpForking } from "./dialogs/fork.js";
import { setUpReceipts } from "./dialogs/receipt.js";
import { setUpScenarios } from "./dialogs/scenario.js";
import { setUpUploads } from "./dialogs/upload.js";
import { byId } from "./dom.js";
import { LiveRun } from "./live.js";
import { restPanels } from "./panel.js";
import { showRunList } from "./panels/run-list.js";
import { setUpControls, showRunHeader } from "./panels/run-header.js";
import { showServices } from "./panels/services.js";
import { currentPlace, go, link } from "./place.js";
import { report } from "./problems.js";
import { showView } from "./views.js";

const POLL_MILLISECONDS = 3000;

let setup = null;
let runs = new Map();
let scene = null;
// Rises when this page adds or drops a run: a list asked for before that is out of date.
let edits = 0;
let deleting = null;

const live = new LiveRun({ onStatus: update, onDeleted: drop });

/** Answers can overtake one another, but a run goes on after its end only with new data. */
function isBehind(run, known) {
  if (known?.created !== run.created) return false;
  if (run.rounds_done < known.rounds_done || run.revision < known.revision) return true;
  const hasNewData = run.kind !== known.kind || run.revision > known.revision;
  return known.status === "finished" && run.status !== "finished" && !hasNewData;
}

function update(run) {
  if (!runs.has(run.id) || isBehind(run, runs.get(run.id))) return;
  runs.set(run.id, run);
  render();
}

function open(run, firm = currentPlace().firm) {
  edits += 1;
  runs.set(run.id, run);
  go(link({ run: run.id, firm }, {}));
  scrollTo(0, 0);
}

function drop(id) {
  edits += 1;
  runs.delete(id);
  if (currentPlace().run === id) go("#", { replace: true });
  render();
}

/** Nothing asks about a run while it is being deleted. */
async function whileDeleting(id, remove) {
  deleting = id;
  live.follow(null);
  try {
    await restPanels();
    await remove();
    drop(id);
  } finally {
    deleting = null;
    render();
  }
}

function sceneAt(place) {
  const run = runs.get(place.run);
  if (!run) return null;
  const firms = setup.firm == null ? run.firms : [setup.firm];
  const kin = [...runs.values()].filter(
    (each) => each.id === run.parent?.id || each.parent?.id === run.id,
  );
  const other = kin.find((each) => each.id === (place.compare ?? run.parent?.id)) ?? null;
  const firm = firms.includes(place.firm) ? place.firm : firms[0];
  return { run, firm, firms, kin, other, place, setup };
}

function render() {
  if (!setup || deleting) return;
  const place = currentPlace();
  if (!place.run && runs.size) return go(link({ run: [...runs.keys()].at(-1) }), { replace: true });
  scene = sceneAt(place);
  document.title = scene ? `${scene.run.name} · firmtwin` : "firmtwin";
  byId("run").hidden = !scene;
  byId("welcome").hidden = Boolean(scene);
  byId("welcome-title").textContent = place.run ? "There is no such run" : "No runs yet";
  live.follow(scene && scene.run.status !== "finished" ? scene.run.id : null);
  showRunList([...runs.values()], scene?.run);
  if (scene) showRunHeader(scene);
  showView(scene);
}

async function readRuns() {
  const editsBefore = edits;
  const listed = await get("runs");
  if (edits !== editsBefore) return;
  const newest = (run) => {
    const known = runs.get(run.id);
    // The events are the fresher word on the run in view, unless they have fallen behind.
    const isFollowed = run.id === scene?.run.id && run.rounds_done === known?.rounds_done;
    return isBehind(run, known) || (isFollowed && run.status !== "finished") ? known : run;
  };
  runs = new Map(listed.map((run) => [run.id, newest(run)]));
  render();
}

async function start() {
  setup = await get("dashboard/setup");
  document.body.dataset.role = setup.role;
  byId("role").textContent = { reader: "Read only", firm: `Only ${setup.firm}` }[setup.role] ?? "";
  if (setup.role !== "operator") return;
  setUpControls(() => scene, update);
  // A change is done even if this fails, and the next poll catches up.
  const refresh = () => get(runPath(scene.run.id)).then(update, () => {});
  const showReceipt = setUpReceipts(refresh);
  setUpUploads(setup, () => scene, {
    onRun: open,
    onScenario: setUpScenarios(open),
    onAdded: (run, receipt) => refresh().then(() => showReceipt(run, receipt)),
  });
  setUpRenaming(() => scene, update);
  setUpWithdrawing(() => scene, refresh);
  setUpForking(() => scene, open);
  setUpDeleting(() => scene, whileDeleting);
}

async function poll() {
  try {
    if (!setup) await start();
    const services = setup.role === "firm" ? null : get("services").then(showServices);
    await Promise.all([readRuns(), services]);
    report(poll, null);
  } catch (error) {
    report(poll, error.message);
    if (error.status === 0) showServices(null);
  }
  setTimeout(pollWhenSeen, POLL_MILLISECONDS);
}

function pollWhenSeen() {
  if (document.hidden) document.addEventListener("visibilitychange", pollWhenSeen, { once: true });
  else poll();
}

addEventListener("hashchange", () => {
  render();
  // A pasted link may name a run that is newer than the list. The poll reports any failure.
  if (setup && currentPlace().run && !scene) readRuns().catch(() => {});
});
byId("skip").onclick = () => byId("main").focus();
poll();
