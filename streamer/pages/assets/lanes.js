// The timeline's rows. Each has `heightIn(range)`, `draw(pen, frame)`, and `describe(time,
// slack)` for the pointer. A frame is {range, x, top, left}: the times on show, their map to
// pixels, and the corner.
import { titleOf } from "./dom.js";
import { DAY, HOUR, compact, duration, plural } from "./format.js";
import { scale } from "./plot.js";
import { eachVisible, lengthOf, overlaps, visibleStretches } from "./spans.js";

// Beyond this many, the unnamed motifs that are least worth naming share a lane.
const MOTIF_LANES = 7;
// In a longer range each axis is a solid band, and only the amount of movement can be read.
const AXES_RANGE_S = HOUR;

export function lanesOf(view) {
  const { clock, retired } = view;
  const motifs = view.motifs.filter((motif) => motif.occurrences.length || motif.bouts.length);
  const own = Math.max(MOTIF_LANES - 1, motifs.filter((motif) => motif.name).length);
  const others = motifs.length > own + 1 ? motifs.splice(own) : [];
  return [
    ...view.traces.map((trace) => traceLane(trace, view.motifs)),
    stripLane("Routine", view.routines, clock, DAY),
    stripLane("Sleep", [view.sleep], clock),
    stripLane("Activity", [...view.activities, ...retired.activities], clock),
    ...motifs.map((motif) => motifLane(motif.name ?? motif.id, [motif], clock)),
    others.length > 0 && motifLane(`${others.length} more`, others, clock),
    retired.motifs.length > 0 && motifLane("Retired", retired.motifs, clock),
  ].filter(Boolean);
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

/** Three axes as one: how far the acceleration ranged in each bin, from none to the most. */
export function movementOf(trace) {
  if (trace.channels === 1) return trace;
  const ranges = trace.times.map((_, bin) => {
    const [x, y, z] = [0, 2, 4].map(
      (at) => trace.levels[6 * bin + at + 1] - trace.levels[6 * bin + at],
    );
    return Math.hypot(x, y, z);
  });
  const most = ranges.slice().sort()[Math.floor(0.995 * ranges.length)] || 1;
  const levels = Uint8ClampedArray.from(
    { length: 2 * ranges.length },
    (_, at) => (255 * ranges[at >> 1]) / most,
  );
  return { ...trace, title: "Movement", unit: null, channels: 1, levels };
}

function traceLane(detailed, motifs) {
  const movement = movementOf(detailed);
  const traceIn = (range) => (lengthOf(range) > AXES_RANGE_S ? movement : detailed);
  const rowOf = ({ channels }) => (channels > 1 ? 54 : 64);
  return {
    heightIn(range) {
      const trace = traceIn(range);
      const isShown = trace.times.some((time) => overlaps([time, time + trace.bin_s], range));
      return isShown ? rowOf(trace) * trace.channels + 8 : 0;
    },
    draw(pen, frame) {
      const { top, left } = frame;
      const trace = traceIn(frame.range);
      const row = rowOf(trace);
      for (const motif of trace.channels > 1 ? motifs : []) {
        pen.use(motif.colour, 0.22);
        eachVisible(motif.occurrences, frame, (x, width) =>
          pen.box(x, top, width > 12 ? width - 2 : width, row * trace.channels + 2),
        );
      }
      for (let channel = 0; channel < trace.channels; channel++) {
        const rowTop = top + channel * row + 2;
        const title = trace.channels > 1 ? `${trace.title} ${"xyz"[channel]}` : trace.title;
        const limits = `${compact(trace.low)}…${compact(trace.high)}${trace.unit}`;
        drawChannel(pen, trace, channel, { ...frame, top: rowTop }, row - 4);
        pen.use("--ink").text(title, 0, rowTop + row / 2 - 9, "left", left - 4);
        if (trace.unit !== null)
          pen.use("--muted").text(limits, 0, rowTop + row / 2 + 5, "left", left - 2);
      }
    },
    describe: () => null,
  };
}

/** Activities or routines: only one holds at a time, so they share a strip. */
function stripLane(title, items, clock, shortestRangeS = 0) {
  return {
    heightIn: (range) =>
      lengthOf(range) > shortestRangeS &&
      items.some((item) => item.stretches.some((span) => overlaps(span, range)))
        ? 30
        : 0,
    draw(pen, { range, x, top, left }) {
      pen.use("--ink").text(title, 0, top + 12);
      for (const [start, end, item] of visibleStretches(items, range, pen.width - left)) {
        const [from, to] = [start, end].map((time) => Math.round(x(time)));
        const width = Math.max(to - from, 1);
        pen.use(item.colour).box(from, top, width > 30 ? width - 1 : width, 24);
        const label = [item.name ?? item.everyday, item.id].find(
          (text) => text && pen.measure(text) + 8 < width,
        );
        if (label) pen.use("--on-tint").text(label, from + width / 2, top + 12.5, "center");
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
    heightIn: () => 20,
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
