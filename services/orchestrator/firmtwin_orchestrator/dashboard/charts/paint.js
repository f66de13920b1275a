// What uPlot does not draw: the heat map, the marks of detected changes, and a dividing line.

/** One of the style sheet's colours, which are all of the form #rrggbb. */
export function colour(name, opacity = 1) {
  const hex = getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
  return (
    hex +
    Math.round(255 * opacity)
      .toString(16)
      .padStart(2, "0")
  );
}

function painting(plot, paint) {
  const { ctx, bbox } = plot;
  const position = (scale) => (value) => Math.round(plot.valToPos(value, scale, true));
  ctx.save();
  paint(ctx, position("x"), position("y"), bbox);
  ctx.restore();
}

/** `heat` is {low, high, per_mille}, with a column for each of the picture's rounds. */
export function paintHeat(plot, { heat, rounds, step }) {
  if (!heat) return;
  const edge = (index) =>
    ((rounds[index - 1] ?? rounds[0] - step) + (rounds[index] ?? rounds.at(-1) + step)) / 2;
  painting(plot, (context, x, y) => {
    context.fillStyle = colour("belief");
    heat.per_mille.forEach((cells, column) => {
      const [left, right] = [x(edge(column)), x(edge(column + 1))];
      const level = (row) => y(heat.low + ((heat.high - heat.low) * row) / cells.length);
      // Shades are mostly relative to the round's own peak, or a vague belief would be invisible.
      const peak = Math.max(...(cells ?? []));
      const darkest = 0.3 + 0.3 * Math.sqrt(peak / 1000);
      cells?.forEach((weight, row) => {
        if (!weight) return;
        context.globalAlpha = darkest * (weight / peak) ** 0.75;
        context.fillRect(left, level(row + 1), right - left, level(row) - level(row + 1));
      });
    });
  });
}

/** A small triangle above each of the rounds in `marks`. */
export function paintMarks(plot, { marks = [], rounds }) {
  const size = 4.5 * devicePixelRatio;
  painting(plot, (context, x, _, box) => {
    context.fillStyle = colour("change");
    context.beginPath();
    for (const round of marks.filter((at) => at >= rounds[0] && at <= rounds.at(-1))) {
      context.moveTo(x(round) - size, box.top - 1.8 * size);
      context.lineTo(x(round) + size, box.top - 1.8 * size);
      context.lineTo(x(round), box.top);
    }
    context.fill();
  });
}

/** Shades the rounds from `divider` on: those after a fork, or those still to come. */
export function paintDivider(plot, { divider }) {
  if (divider == null) return;
  painting(plot, (context, x, _, box) => {
    const [left, right] = [Math.max(x(divider - 0.5), box.left), box.left + box.width];
    context.fillStyle = colour("muted", 0.07);
    context.fillRect(left, box.top, Math.max(right - left, 0), box.height);
  });
}
