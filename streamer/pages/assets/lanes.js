// The timeline's rows. Each has a height, `draw(pen, frame)`, and `describe(time, slack)` for the
// pointer. A frame is {range, x, top, left}: the times on show, their map to pixels, and the corner.
import { titleOf } from "./dom.js";
import { compact, duration, plural } from "./format.js";
import { scale } from "./plot.js";

// Beyond this many, the rarest motifs share a lane.
const MOTIF_LANES = 12;

export function lanesOf(view) {
  const { clock } = view;
  const motifs = view.motifs.filter((motif) => motif.occurrences.length || motif.bouts.length);
  const rare = motifs.length > MOTIF_LANES ? motifs.splice(MOTIF_LANES - 1) : [];
  return [
    ...view.traces.map((trace) => traceLane(trace, view.motifs)),
    view.routines.length > 0 && stripLane("Routine", view.routines, clock),
    view.activities.length > 0 && stripLane("Activity", view.activities, clock),
    ...motifs.map((motif) => motifLane(motif.name ?? motif.id, [motif], clock)),
    rare.length > 0 && motifLane(`${rare.length} more`, rare, clock),
  ].filter(Boolean);
}

const overlaps = (span, range) => span[1] > range[0] && span[0] < range[1];

/** Call `paint(left, width)` for the spans on show, which are [start, end, ...]. */
function eachVisible(spans, { range, x }, paint) {
  let painted = -Infinity;
  for (const span of spans) {
    if (!overlaps(span, range)) continue;
    const left = x(Math.max(span[0], range[0]));
    const right = x(Math.min(span[1], range[1]));
    // A month has a hundred occurrences to a pixel, and one of them is enough to show.
    if (right - painted < 0.5) continue;
    paint(left, right - left);
    painted = right;
  }
}

const spanAt = (spans, time, slack) =>
  spans.find(([start, end]) => start - slack <= time && time <= end + slack);

/** Unbroken runs of pixel columns {from, to, low, high, total, bins}, for one channel of a trace. */
function columnsOf(trace, channel, { range, x }) {
  const runs = [];
  let column;
  trace.times.forEach((time, bin) => {
    if (time + trace.bin_s < range[0] || time > range[1]) return;
    const at = 2 * (bin * trace.channels + channel);
    const low = trace.levels[at];
    const high = trace.levels[at + 1];
    const from = x(Math.max(time, range[0]));
    const to = x(Math.min(time + trace.bin_s, range[1]));
    const isCut =
      !column || (from - column.to > 1 && time - trace.times[bin - 1] > trace.bin_s + 1);
    if (isCut) runs.push([]);
    if (isCut || from - column.from >= 1)
      runs.at(-1).push((column = { from, low, high, total: 0, bins: 0 }));
    column.to = to;
    column.low = Math.min(column.low, low);
    column.high = Math.max(column.high, high);
    column.total += (low + high) / 2;
    column.bins += 1;
  });
  return runs;
}

/** An axis of the acceleration is a band from low to high. Totals are bars: mean and faint peak. */
export function drawChannel(pen, trace, channel, frame, height) {
  const y = scale([0, 255], [frame.top + height, frame.top]);
  for (const run of columnsOf(trace, channel, frame)) {
    const bars = (level) =>
      run.flatMap((column) =>
        [column.from, Math.max(column.to, column.from + 1)].map((x) => [
          x,
          y(0) + 1,
          y(level(column)),
        ]),
      );
    if (trace.channels === 1) {
      pen.use("--signal", 0.2).band(bars(({ high }) => high));
      pen.use("--signal", 0.6).band(bars(({ total, bins }) => total / bins));
    } else {
      const points = run.map(({ from, to, low, high }) => [
        (from + to) / 2,
        y(low) + 0.6,
        y(high) - 0.6,
      ]);
      if (points.length === 1) points.push([points[0][0] + 1, ...points[0].slice(1)]);
      pen.use("--signal").band(points);
    }
  }
}

function traceLane(trace, motifs) {
  const row = trace.channels > 1 ? 54 : 64;
  const height = row * trace.channels + 8;
  return {
    height,
    isEmptyIn: (range) => !trace.times.some((time) => overlaps([time, time + trace.bin_s], range)),
    draw(pen, frame) {
      const { top, left } = frame;
      for (const motif of trace.channels > 1 ? motifs : []) {
        pen.use(motif.colour, 0.22);
        eachVisible(motif.occurrences, frame, (x, width) =>
          pen.box(x, top, width > 12 ? width - 2 : width, height - 6),
        );
      }
      for (let channel = 0; channel < trace.channels; channel++) {
        const rowTop = top + channel * row + 2;
        const title = trace.channels > 1 ? `${trace.title} ${"xyz"[channel]}` : trace.title;
        drawChannel(pen, trace, channel, { ...frame, top: rowTop }, row - 4);
        pen.use("--ink").text(title, 0, rowTop + row / 2 - 9, "left", left - 4);
        pen
          .use("--muted")
          .text(
            `${compact(trace.low)}…${compact(trace.high)}${trace.unit}`,
            0,
            rowTop + row / 2 + 5,
            "left",
            left - 2,
          );
      }
    },
    describe: () => null,
  };
}

/** Activities or routines: only one holds at a time, so they share a strip. */
function stripLane(title, items, clock) {
  return {
    height: 30,
    isEmptyIn: (range) =>
      !items.some((item) => item.stretches.some((span) => overlaps(span, range))),
    draw(pen, frame) {
      pen.use("--ink").text(title, 0, frame.top + 12);
      for (const item of items) {
        eachVisible(item.stretches, frame, (x, width) => {
          pen.use(item.colour).box(x, frame.top, width > 4 ? width - 1 : Math.max(width, 0.5), 24);
          const label = [item.name, item.id, item.id.slice(1)].find(
            (text) => width > 12 && text && pen.measure(text) + 4 < width,
          );
          if (label) pen.use("--on-tint").text(label, x + width / 2, frame.top + 12.5, "center");
        });
      }
    },
    describe(time) {
      for (const item of items) {
        const [start, end] = spanAt(item.stretches, time, 0) ?? [];
        if (end) return `${titleOf(item)}: ${duration(end - start)} from ${clock.moment(start)}`;
      }
      return null;
    },
  };
}

function motifLane(label, motifs, clock) {
  return {
    height: 20,
    draw(pen, frame) {
      const { top, left } = frame;
      pen.use("--ink").text(label, 0, top + 9, "left", left - 6);
      pen.use("--rule").box(left, top + 9, pen.width - left, 1);
      for (const motif of motifs) {
        pen.use(motif.colour, motif.is_continuous ? 1 : 0.45);
        eachVisible(motif.bouts, frame, (x, width) => pen.box(x, top + 6, Math.max(width, 1.5), 7));
        pen.use(motif.colour);
        eachVisible(motif.occurrences, frame, (x, width) =>
          pen.box(x, top + 2, Math.max(width > 4 ? width - 1.5 : width, 1.5), 15),
        );
      }
    },
    describe(time, slack) {
      for (const motif of motifs) {
        const [start, end, count = 1] =
          spanAt(motif.bouts, time, slack) ?? spanAt(motif.occurrences, time, slack) ?? [];
        if (end)
          return `${titleOf(motif)}: ${plural(count, "repetition")} in ${duration(end - start)} from ${clock.moment(start)}`;
      }
      return null;
    },
  };
}
