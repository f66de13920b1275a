// Each firm's sums and detected changes. Only the rounds not yet counted are fetched.

import { get, runPath } from "./api.js";

const MOST_CHANGES = 100;
const MOST_KEPT = 8;
// After this long the panel draws what has been counted, and asks again.
const COUNT_MILLISECONDS = 500;

const kept = new Map();

/**
 * {stop, firms: Map}, for the rounds from `start`. It may stop short of `stop`, and goes on when
 * asked again. A count for another `purpose` is kept apart, since it may have to stop elsewhere.
 */
export function totalsOf(run, start, stop, purpose = "") {
  const key = JSON.stringify([run.id, run.created, run.revision, start, purpose]);
  const before = kept.get(key) ?? Promise.resolve(null);
  const after = before.then((totals) => extend(run, totals, start, stop));
  kept.delete(key);
  kept.set(
    key,
    after.catch(() => before),
  );
  if (kept.size > MOST_KEPT) kept.delete(kept.keys().next().value);
  return after;
}

async function extend(run, totals, start, stop) {
  const began = performance.now();
  totals ??= { stop: start, firms: new Map() };
  while (totals.stop < stop && performance.now() - began < COUNT_MILLISECONDS) {
    const page = await get(runPath(run.id, "totals"), { start: totals.stop, stop });
    if (page.stop === totals.stop) break;
    const firms = Object.entries(page.firms).map(([name, own]) => [
      name,
      add(totals.firms.get(name), own),
    ]);
    totals = { stop: page.stop, firms: new Map(firms) };
  }
  return totals;
}

function add(earlier, later) {
  if (!earlier) return later;
  const sum = (name) => {
    const rounds = earlier[name].rounds + later[name].rounds;
    return { rounds, total: rounds ? (earlier[name].total ?? 0) + (later[name].total ?? 0) : null };
  };
  return {
    production: sum("production"),
    sales: sum("sales"),
    profit: sum("profit"),
    analyses: earlier.analyses + later.analyses,
    missed: earlier.missed + later.missed,
    changes: earlier.changes + later.changes,
    latest_changes: [...earlier.latest_changes, ...later.latest_changes].slice(-MOST_CHANGES),
  };
}
