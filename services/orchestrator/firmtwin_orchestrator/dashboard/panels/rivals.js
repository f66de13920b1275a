// One figure of several firms in one chart.

import { get, runPath } from "../api.js";
import { Chart } from "../charts/chart.js";
import { byId } from "../dom.js";
import { counted } from "../format.js";
import { Panel } from "../panel.js";
import { go, link } from "../place.js";
import { totalsOf } from "../totals.js";
import { HANDLING, POINTS, timeline } from "./history.js";
import { aligned } from "./pictures.js";
import { rangeOf } from "./range.js";

// More lines than these could not be told apart.
const COLOURS = ["ink", "belief", "action", "other", "good", "change"];

const [element, choice] = ["rivals", "rivals-figure"].map(byId);
const chart = new Chart("The firms compared", HANDLING);
element.append(chart.element);
chart.element.prepend(choice.closest("label"));
choice.onchange = () => go(link({ figure: choice.value }));

const panel = new Panel(element, {
  subject: ({ firm, place }) => [firm, place.from, place.to, place.last],

  async load(scene) {
    const { run, firm, firms } = scene;
    const totals = await totalsOf(run, 0, run.rounds_done);
    const sold = (name) => totals.firms.get(name)?.sales.total ?? 0;
    const others = firms.filter((name) => name !== firm);
    // Where all fit they keep their order, and so their colours, as the run goes on.
    if (firms.length > COLOURS.length) others.sort((a, b) => sold(b) - sold(a));
    const query = { points: POINTS, ...rangeOf(scene) };
    const ask = (name) => get(runPath(run.id, "series"), { firm: name, ...query });
    return Promise.all([firm, ...others].slice(0, COLOURS.length).map(ask));
  },

  draw({ firms, place }, all) {
    choice.value = place.figure;
    const figure = (choice.value ||= "sales");
    const shared = timeline(all);
    chart.draw({
      ...shared,
      hint:
        all.length < firms.length && `with the ${counted(all.length - 1, "other")} that sold most`,
      lines: all.map((series, at) => ({
        label: series.firm,
        colour: COLOURS[at],
        values: aligned(series, shared.rounds)(series[figure]),
      })),
      blank: `${choice.selectedOptions[0].text}: nothing is known for these rounds.`,
    });
  },
});

export const rivalsPanel = {
  update(scene) {
    element.hidden = !(scene?.firms.length > 1);
    panel.update(element.hidden ? null : scene);
  },
};
