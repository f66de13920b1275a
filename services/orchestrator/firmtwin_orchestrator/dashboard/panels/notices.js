// What to know about a run: why it failed, whom it waits for, its feed, and its file's warnings.

import { address, runPath } from "../api.js";
import { h, list } from "../dom.js";
import { counted, sentence } from "../format.js";
import { link } from "../place.js";

const FEW = 3;
const MOST_NAMED = 6;
const FEED_STATES = {
  ok: "The feed is fine.",
  silent: "The feed is silent.",
  failing: "The feed is failing.",
};

function named(names) {
  const rest = names.length - MOST_NAMED;
  return names.slice(0, MOST_NAMED).join(", ") + (rest > 0 ? ` and ${rest} more` : "");
}

export function notices({ run, firm, setup }) {
  // Each has a place of its own, so that an open list stays open as the others come and go.
  return [
    run.error && h("p.notice.bad", h("b", "The run has failed. "), sentence(run.error)),
    (run.waiting_for.length > 0 || run.detail) && waiting(run, firm),
    run.feed && feed(run, setup),
    run.changes.length > 0 &&
      h("div.notice", h("b", "What this fork changed"), list(run.changes.map(sentence))),
    run.warnings.length > 0 && warnings(run),
  ].map((notice) => h("div", notice));
}

/** The detail names them all, so a crowd is only counted. A firm's token is told no rival's name. */
function awaited({ waiting_for: names, firms }) {
  if (names.length <= FEW) return names.join(", ") || "another firm";
  return `${names.length === firms.length ? "all " : ""}${counted(names.length, "firm")}`;
}

function waiting(run, firm) {
  if (run.waiting_on === "player") {
    // The firm in view has its form, and a notice that came and went would shift it each round.
    const others = run.waiting_for.filter((name) => name !== firm).slice(0, MOST_NAMED);
    const move = (name) => [" ", h("a", { href: link({ firm: name, view: null }) }, name)];
    return others.length > 0 && h("p.notice", h("b", "Waiting for a move by"), others.map(move));
  }
  // To wait for rows is a live feed's usual state.
  const isUsual = run.feed?.state === "ok" && run.waiting_on === "rows";
  const whom = h("b", `Waiting for ${awaited(run)}. `);
  return h(isUsual ? "p.notice" : "p.notice.warn", whom, run.detail && sentence(run.detail));
}

function feed({ id, feed }, setup) {
  const setAside = `${counted(feed.set_aside, "entry", "entries")} set aside`;
  const entries = { href: address(runPath(id, "set-aside")), target: "_blank" };
  return h(
    { ok: "p.notice", silent: "p.notice.warn", failing: "p.notice.bad" }[feed.state],
    h(
      "b",
      feed.state === "ok" && !feed.last_row_at ? "The feed is open." : FEED_STATES[feed.state],
    ),
    feed.error && ` ${sentence(feed.error)}`,
    feed.source
      ? ` It reads the source ${feed.source}.`
      : [
          " Push rows to ",
          h("code", new URL(address(runPath(id, "observations"))).pathname),
          ", or add a file.",
        ],
    feed.last_row_at
      ? ` The last row came on ${new Date(feed.last_row_at).toLocaleString()}.`
      : " No live row has come yet.",
    feed.open_periods.length > 0 && [
      ` Incomplete periods: ${named(feed.open_periods)}. `,
      h("button.link.operator.withdraw", { type: "button" }, "Withdraw a period"),
    ],
    feed.set_aside > 0 && [" ", setup.role === "firm" ? setAside : h("a", entries, setAside), "."],
  );
}

const warnings = (run) =>
  h(
    "details.notice.warn",
    { open: run.warnings.length <= FEW },
    h(
      "summary",
      `${counted(run.warnings.length, "note")} on ${run.kind === "simulation" ? "the data and the fitted market" : "how the file was read"}`,
    ),
    list(run.warnings.map(sentence)),
  );
