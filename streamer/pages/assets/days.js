// Charts of whole days. A day's `bins` are its rates per minute, with null where it was not worn.
import { clamp, compact, sum, timeOfDay } from "./format.js";
import { plot, roundUp, scale } from "./plot.js";

const HEAT_LEVELS = 12;
const GUTTER = 34;

const known = (values) => values.filter((value) => value !== null);
const mean = (values) => (known(values).length ? sum(known(values)) / known(values).length : null);
const highest = (values) => values.reduce((a, b) => Math.max(a, b), 0);

export const meanDay = (days) =>
  days[0].bins.map((_, bin) => mean(days.map((day) => day.bins[bin])));
export const ceilingOf = (curves) => roundUp(highest(curves.flat()));

/** The day's total in each of its 24 hours. */
export function hourly({ bins }) {
  const size = bins.length / 24;
  const rates = Array.from({ length: 24 }, (_, hour) =>
    mean(bins.slice(hour * size, (hour + 1) * size)),
  );
  return rates.map((rate) => (rate === null ? null : 60 * rate));
}

/** A level that few values pass, so that one wild minute does not flatten the rest. */
export function nearTop(values) {
  const sorted = values.filter(Boolean).sort((a, b) => a - b);
  return roundUp(sorted[Math.floor(0.98 * sorted.length)] ?? 1);
}

/** Draw the hours of the day under the plot, and return the map from minutes to pixels. */
function hourAxis(pen, left, top) {
  const x = scale([0, 1440], [left, pen.width - 1]);
  for (let minute = 0; minute <= 1440; minute += pen.width > 480 ? 180 : 360) {
    pen.use("--rule").box(Math.round(x(minute)), top, 1, pen.height - 16 - top);
    pen.use("--muted").tick(timeOfDay(minute), x(minute), pen.height - 7);
  }
  return x;
}

/** The same for a routine of daily totals, whose curve runs over `count` days. */
const dayAxis = (count) => (pen, left) => {
  const x = scale([0, 1440], [left, pen.width - 1]);
  for (let day = 0; day < count; day += 7 * Math.ceil(count / 35)) {
    pen.use("--muted").tick(`Day ${day + 1}`, x(((day + 0.5) * 1440) / count), pen.height - 7);
  }
  return x;
};

/** A plot of something over the 24 hours; `draw(pen, x, y)` fills it. */
function dayPlot(label, ceiling, draw, axis = hourAxis) {
  return plot(label, 132, (pen) => {
    const y = scale([0, ceiling], [pen.height - 20, 22]);
    pen.use("--muted").text(label, 0, 7, "left", pen.width);
    for (const level of [0, ceiling / 2, ceiling]) {
      pen.use("--rule").box(GUTTER, Math.round(y(level)), pen.width, 1);
      pen.use("--muted").text(compact(level), GUTTER - 5, y(level), "right");
    }
    draw(pen, axis(pen, GUTTER, 22), y);
  });
}

/** The unbroken stretches of a curve, as points [x, y(0), y(value)]. */
function stretchesOf(curve, x, y) {
  const stretches = [[]];
  curve.forEach((value, bin) => {
    if (value === null) stretches.push([]);
    else stretches.at(-1).push([x(((bin + 0.5) * 1440) / curve.length), y(0), y(value)]);
  });
  return stretches;
}

const outline = (points) => points.map(([x, , y]) => [x, y]);

/** The mean trajectory of Guo et al. */
export function trajectoryPlot({ typical, colour, unit }, ceiling, hasHours) {
  const draw = (pen, x, y) => {
    for (const points of stretchesOf(typical, x, y)) {
      pen.use(colour, 0.3).band(points);
      pen.use(colour).line(outline(points), 2);
    }
  };
  if (hasHours) return dayPlot(`Mean ${unit} a minute`, ceiling, draw);
  return dayPlot(`Mean ${unit} a day`, ceiling, draw, dayAxis(typical.length));
}

/** The heat map of Guo et al.: for each hour, the share of days at each non-zero intensity. */
export function heatPlot(days, ceiling, unit) {
  const shares = Array.from({ length: 24 }, () => Array(HEAT_LEVELS).fill(0));
  for (const day of days) {
    hourly(day).forEach((total, hour) => {
      if (total)
        shares[hour][Math.min(HEAT_LEVELS - 1, Math.floor((total / ceiling) * HEAT_LEVELS))] +=
          1 / days.length;
    });
  }
  return dayPlot(`Hourly ${unit}; a stronger shade is more days`, ceiling, (pen, x, y) => {
    const step = ceiling / HEAT_LEVELS;
    shares.forEach((levels, hour) =>
      levels.forEach((share, level) => {
        pen.use("--ink", Math.min(1, share ** 0.7));
        pen.box(x(60 * hour), y(step * (level + 1)), x(60) - x(0) - 0.5, y(0) - y(step) - 0.5);
      }),
    );
  });
}

/** One day against the habit, with the stretches where it departed from it shaded. */
export function departurePlot(day, habit, unit) {
  return dayPlot(
    `This day against the habit, in ${unit} a minute`,
    ceilingOf([day.bins, habit]),
    (pen, x, y) => {
      for (const { start_minute, end_minute } of day.departures) {
        pen
          .use("--tint-1", 0.25)
          .box(x(start_minute), 22, x(end_minute) - x(start_minute), y(0) - 22);
      }
      for (const points of stretchesOf(day.bins, x, y)) pen.use("--axis-y", 0.8).band(points);
      for (const points of stretchesOf(habit, x, y)) pen.use("--ink").line(outline(points), 1.5);
    },
  );
}

/** A row for each day. `colourOf`, `labelOf` and `tooltipOf` take a day. */
export function actogram(days, colourOf, labelOf, tooltipOf) {
  const row = clamp(Math.floor(480 / days.length), 3, 24);
  const ceiling = nearTop(days.flatMap((day) => day.bins));
  const labelEvery = row >= 13 ? 1 : 7 * Math.ceil(2 / row);
  const canvas = plot("Actogram: a row for each day", row * days.length + 26, (pen) => {
    const x = hourAxis(pen, 70, 4);
    days.forEach((day, index) => {
      const floor = 4 + row * (index + 1);
      const width = (x(1440) - x(0)) / day.bins.length;
      if (index % labelEvery === 0) pen.use("--muted").text(labelOf(day), 0, floor - row / 2 + 1);
      for (const [from, to] of day.asleep)
        pen.use("--sleep", 0.55).box(x(from), floor - row + 1, x(to) - x(from), row - 1);
      day.bins.forEach((rate, bin) => {
        const height =
          rate === null ? row - 1 : Math.max(0.5, (row - 1) * Math.min(1, rate / ceiling));
        const [from, to] = [bin, bin + 1].map(
          (edge) => Math.round((x(0) + edge * width) * devicePixelRatio) / devicePixelRatio,
        );
        pen
          .use(...(rate === null ? ["--rule", 0.7] : [colourOf(day)]))
          .box(from, floor - height, to - from, height);
      });
    });
  });
  canvas.addEventListener("pointermove", (event) => {
    const day = days[Math.floor((event.offsetY - 4) / row)];
    canvas.title = day ? tooltipOf(day) : "";
  });
  return canvas;
}
