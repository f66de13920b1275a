// A plan in words and tables. `changed` is the plan under a what-if, if there is one.

import { figures, h, list, table } from "../dom.js";
import { between, counted, exact, money, number, percent, rough, signed } from "../format.js";
import { link } from "../place.js";
import { total } from "../plan-rows.js";

const MOST_PERIOD_COLUMNS = 8;
const MOST_FLAGGED = 5;

const interval = (row) => between({ low: row.demand_low, high: row.demand_high });
/** Heading, the figure that must be known, and the cell's text. */
const COLUMNS = [
  ["Make", "production", (row) => exact(row.production)],
  ["Demand", "demand", (row) => rough(row.demand)],
  ["80% range", "demand_low", interval],
  ["Sell-out risk", "sellout_risk", (row) => percent(row.sellout_risk)],
  ["Closing stock", "stock", (row) => rough(row.stock)],
  ["Price", "price", (row) => money(row.price)],
  ["Profit", "profit", (row) => rough(row.profit)],
];
const TOTALS = { production: "To make", demand: "Demand", profit: "Profit" };

const everyRow = (plan) => [...plan.firms.values()].flatMap((firm) => firm.rows);

/** A what-if's figure stands over the base case's, where the two differ. */
const beside = (base, changed = base) =>
  changed === base ? base : [h("b.changed", changed), h("small", `base ${base}`)];

export function summary(plan, changed, refusal) {
  if (!plan) return h("p.blank", refusal);
  const [first, last] = [plan.periods[0], plan.periods.at(-1)];
  const isCount = /^\d+$/.test(first) && !(first > 1800 && first < 2200);
  const span =
    first === last
      ? `${isCount ? "period " : ""}${first}`
      : `${isCount ? "periods " : ""}${first} to ${last}`;
  const sums = Object.entries(TOTALS).flatMap(([figure, label]) => {
    const [base, other] = [plan, changed].map((each) => each && total(everyRow(each), figure));
    if (base == null) return [];
    if (other == null) return [[label, rough(base)]];
    return [
      [label, rough(other), `${signed(other - base, rough)} on the base case's ${rough(base)}`],
    ];
  });
  const advised = [...plan.firms.values()].filter((firm) => firm.isAdvised).length;
  const whose = advised > 1 ? `, ${counted(advised, "firm")} together` : "";
  return [
    h(
      "div",
      h("h2.headline.modest", `Plan for ${span}`),
      h("p.eyebrow", `Expected over ${counted(plan.periods.length, "period")}${whose}`),
    ),
    figures(sums),
    (changed ?? plan).shared.length > 0 && h("div.notice", list((changed ?? plan).shared)),
    attention(changed ?? plan),
  ];
}

const firmLink = (name) => h("a", { href: link({ firm: name }), title: name }, h("bdi", name));

function attention(plan) {
  const flagged = [...plan.firms.values()].filter((firm) => firm.isAdvised && firm.notes.length);
  if (!flagged.length) return null;
  const item = ({ name, notes }) => [firmLink(name), `: ${notes.join(" ")}`];
  return h(
    "div.notice.warn",
    h("b", `${counted(flagged.length, "firm needs", "firms need")} attention.`),
    flagged.length > MOST_FLAGGED && " These are the largest; all head the table of firms below.",
    list(flagged.slice(0, MOST_FLAGGED).map(item)),
  );
}

export function oneFirm(name, plan, changed) {
  const [base, other] = [plan, changed ?? plan].map((each) => each.firms.get(name));
  const title = h("h2.eyebrow", "What ", h("bdi", name), " should make");
  if (!base) return [title, h("p.blank", "The plan has no row for this firm.")];
  const notes = other.notes.map((note) => h("p.notice.warn", note));
  if (!base.isAdvised) return [title, notes];
  const columns = COLUMNS.filter(([, figure]) => total(base.rows, figure) != null);
  const row = (own, at) => [
    own.period,
    ...columns.map(([, , text]) => beside(text(own), text(other.rows[at]))),
  ];
  return [
    title,
    h("p.reason", other.rows[0].reason),
    h(
      "div",
      notes,
      other.caveats.map((caveat) => h("p.notice", caveat)),
    ),
    table(
      "The plan by period",
      ["Period", ...columns.map(([heading]) => heading)],
      base.rows.map(row),
    ),
  ];
}

export function allFirms(chosen, plan, changed) {
  const firms = [...(changed ?? plan).firms.values()];
  const periods = plan.periods.slice(0, MOST_PERIOD_COLUMNS);
  const sums = ["production", "profit"].filter((figure) => total(everyRow(plan), figure) != null);
  const row = ({ name, rows, notes }) => {
    const base = plan.firms.get(name).rows;
    const both = (text) => beside(text(base), text(rows));
    return [
      [firmLink(name), notes.map((note) => h("small.note", note))],
      ...periods.map((_, at) => both((own) => exact(own[at].production))),
      ...sums.map((figure) => both((own) => rough(total(own, figure)))),
    ];
  };
  const unadvised = firms.filter((firm) => !firm.isAdvised).length;
  const headers = ["Firm", ...periods, ...sums.map((figure) => `Total ${figure}`)];
  return [
    h(
      "h2.eyebrow",
      "What each firm should make",
      unadvised > 0 && ` · ${number(unadvised)} with no advice at the end`,
    ),
    table("The plan by firm", headers, firms.map(row), (at) => ({
      "aria-current": firms[at].name === chosen && "true",
    })),
    periods.length < plan.periods.length &&
      h(
        "p.hint",
        `The totals count all ${plan.periods.length} periods. Choose a firm to see each.`,
      ),
  ];
}

export const assumptions = (plan) =>
  plan.assumptions.length > 0 &&
  h("div.assumptions", h("h3", "Assumptions"), list(plan.assumptions));
