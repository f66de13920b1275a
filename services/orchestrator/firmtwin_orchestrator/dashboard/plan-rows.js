// The rows of a plan, gathered by firm.

const MOST_NAMED = 4;

export const total = (rows, figure) =>
  rows.some((row) => row[figure] != null)
    ? rows.reduce((sum, row) => sum + (row[figure] ?? 0), 0)
    : null;

/**
 * {periods, firms, shared, assumptions}. `firms` maps a name to {rows, notes, caveats, isAdvised}:
 * first those that need attention, the larger first, and last those that get no advice. `caveats`
 * say what a what-if rests on, and `shared` are the notes that single no firm out.
 */
export function gathered(rows) {
  const firms = [...Map.groupBy(rows, (row) => row.firm)].map(([name, own]) => ({
    name,
    rows: own,
    isAdvised: own[0].production != null,
    size: own.reduce((sum, row) => sum + (row.demand ?? 0) * Math.abs(row.price ?? 1), 0),
  }));
  const advised = firms.filter((firm) => firm.isAdvised);
  const said = (firm) => firm.rows[0].notes;
  const shared = (advised.length ? said(advised[0]) : []).filter((note) =>
    advised.every((firm) => said(firm).includes(note)),
  );
  for (const firm of firms) {
    const own = said(firm).filter((note) => !shared.includes(note));
    firm.caveats = own.filter((note) => /\bwhat-if\b/i.test(note));
    firm.notes = own.filter((note) => !firm.caveats.includes(note));
  }
  const rank = (firm) => (!firm.isAdvised ? 2 : firm.notes.length ? 0 : 1);
  firms.sort((a, b) => rank(a) - rank(b) || b.size - a.size);
  return {
    periods: [...new Set(rows.map((row) => row.period))],
    firms: new Map(firms.map((firm) => [firm.name, firm])),
    shared,
    assumptions: statedOnce(advised, (firm) => firm.rows[0].assumptions),
  };
}

/** Each sentence once, led by the firms that it is said of unless those are all. */
function statedOnce(firms, sentencesOf) {
  const pairs = firms.flatMap((firm) => sentencesOf(firm).map((text) => [text, firm.name]));
  const groups = [...Map.groupBy(pairs, ([text]) => text)];
  return groups
    .sort(([, a], [, b]) => b.length - a.length)
    .map(([text, whose]) => {
      if (whose.length === firms.length) return text;
      const names = whose.slice(0, MOST_NAMED).map(([, name]) => name);
      const rest = whose.length - names.length;
      return `${names.join(", ")}${rest ? ` and ${rest} more` : ""}: ${text}`;
    });
}
