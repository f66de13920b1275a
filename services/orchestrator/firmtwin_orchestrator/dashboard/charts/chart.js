// A chart over rounds: lines, bands and marks, a legend that reads them out, and the keys.

import { h, show } from "../dom.js";
import { between, number } from "../format.js";
import uPlot from "../vendor/uplot/uPlot.esm.js";
import { columns, plotOptions } from "./options.js";

const HEIGHT = 190;
const KEY_STEPS = {
  ArrowLeft: -1,
  ArrowRight: 1,
  PageUp: -10,
  PageDown: 10,
  Home: -Infinity,
  End: Infinity,
};

const isKnown = (line) => line && line.values.some((value) => value != null);

export class Chart {
  #plot = null;
  #shape = null;
  #picture = null;

  /** Charts of one `group` share a cursor. `onPick(round)` and `onZoom(from, to)` are optional. */
  constructor(title, { group, onPick, onZoom }) {
    this.title = title;
    Object.assign(this, { group, onPick, onZoom });
    const keys = `Arrow keys read the values${onPick ? ", and Enter opens the round" : ""}.`;
    this.canvas = h("div.plot", {
      tabindex: 0,
      role: "application",
      "aria-label": `${title}. ${keys}`,
    });
    this.caption = h("figcaption", h("div.heading", h("h3", title)));
    this.blank = h("p.blank");
    this.element = h("figure.card.chart", this.caption, this.canvas, this.blank);

    this.canvas.onkeydown = (event) => this.#press(event);
    this.canvas.onfocus = () => (this.caption.ariaLive = "polite");
    this.canvas.onblur = () => {
      this.caption.ariaLive = "off";
      this.#plot?.setCursor({ left: -10, top: -10 });
    };
    new ResizeObserver(() => this.#resize()).observe(this.canvas);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () =>
      this.#plot?.redraw(),
    );
  }

  /**
   * The picture is {rounds, step, lines, blank, tickName, pointName}, and may have `hint`, `heat`,
   * `marks`, `divider`, `range`, `fromZero` and `format`. A line is {label, colour, values}, and may
   * have `low` and `high`, `dashed`, `dots`, `rings` or `quiet` (no dash in the legend). Null leaves a gap.
   */
  draw(picture) {
    const lines = picture.lines.filter(isKnown);
    this.#picture = { format: number, ...picture, lines };
    this.blank.textContent = picture.blank;
    this.element.classList.toggle("empty", !lines.length);
    this.blank.hidden = lines.length > 0;
    this.canvas.hidden = !lines.length;
    const shape = JSON.stringify(lines.map(({ values, low, high, ...style }) => [style, !low]));
    if (shape === this.#shape) {
      this.#plot?.setData(columns(this.#picture));
    } else {
      this.#shape = shape;
      this.#plot?.destroy();
      this.#plot = lines.length ? this.#build() : null;
    }
    this.#readOut();
  }

  #build() {
    const options = plotOptions(() => this.#picture, this);
    options.hooks.setCursor = [() => this.#readOut()];
    const plot = new uPlot({ ...options, ...this.#size() }, columns(this.#picture), this.canvas);
    if (this.onPick) plot.over.onclick = () => this.#pick();
    return plot;
  }

  #size() {
    return { width: this.canvas.clientWidth || 300, height: HEIGHT };
  }

  #resize() {
    if (this.canvas.clientWidth) this.#plot?.setSize(this.#size());
  }

  /** The point under the cursor, or else the last. */
  #index() {
    const last = this.#picture.rounds.length - 1;
    return Math.min(this.#plot?.cursor.idx ?? last, last);
  }

  #pick() {
    this.onPick?.(this.#picture.rounds[this.#index()]);
  }

  #press(event) {
    if (event.key === "Enter") return this.#pick();
    if (!(event.key in KEY_STEPS) || event.altKey || event.metaKey) return;
    event.preventDefault();
    const { rounds } = this.#picture;
    const index = Math.max(0, Math.min(this.#index() + KEY_STEPS[event.key], rounds.length - 1));
    this.#plot.setCursor({ left: this.#plot.valToPos(rounds[index], "x"), top: HEIGHT / 2 });
  }

  #readOut() {
    const { rounds, lines, hint, pointName, format } = this.#picture;
    const title = h("h3", this.title);
    if (!lines.length) return show(this.caption, h("div.heading", title));
    const index = this.#index();
    const entry = (line) => {
      const kind = ["rings", "dots", "dashed", "low"].find((name) => line[name]) ?? "line";
      const interval = between({ low: line.low?.[index], high: line.high?.[index] });
      const value = format(line.values[index]);
      return h(
        "span.entry",
        h(`span.swatch.${kind}`, { style: `color: var(--${line.colour})` }),
        h("bdi", line.label),
        " ",
        !line.rings && !(line.quiet && line.values[index] == null) && h("b", value),
        interval && interval !== value && ` (${interval})`,
      );
    };
    const when = h("span.when", pointName(rounds[index]));
    show(
      this.caption,
      h("div.heading", title, h("span.hint", hint), when),
      h("div.legend", lines.map(entry)),
    );
  }
}
