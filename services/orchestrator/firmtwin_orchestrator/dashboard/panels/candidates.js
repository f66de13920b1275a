// The actions that a firm weighed, best first.

import { h, meter, table } from "../dom.js";
import { action, percent } from "../format.js";

const score = (value) => (Math.abs(value) < 0.005 ? 0 : value).toFixed(2);

export function candidates({ candidates, advice }) {
  if (!candidates.length) return h("p.blank", "The firm lists no alternatives for this round.");
  const ranked = candidates.toSorted((a, b) => a.expected_free_energy - b.expected_free_energy);
  const isChosen = (each) =>
    each.production === advice?.production && each.analysis === advice.analysis;
  const row = (each) => [
    [
      action({ production: each.production }),
      each.analysis && ", count",
      isChosen(each) && h("span.tag", "chosen"),
    ],
    score(each.utility),
    score(each.information_gain),
    score(each.expected_free_energy),
    h("span.share", meter(each.probability), h("span", percent(each.probability))),
  ];
  const headers = ["Action", "Utility", "Information gain", "Expected free energy", "Probability"];
  return [
    table("Actions", headers, ranked.map(row), (index) => ({
      "aria-current": isChosen(ranked[index]) && "true",
    })),
    h(
      "p.hint",
      "Utility is how much the firm likes what it expects to follow. Information gain is how much " +
        "it expects to learn. Expected free energy is minus their sum, so lower is better.",
    ),
  ];
}
