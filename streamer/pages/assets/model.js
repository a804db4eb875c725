// A view as it comes from Python, made ready for drawing.
import { Clock, DAY } from "./format.js";

// Motifs and activities meet on the timeline, so they take the tints in different orders.
const TINTS = {
  Motif: [0, 1, 2, 3, 4, 5, 6, 7],
  Activity: [5, 6, 3, 2, 1, 0, 4, 7],
  Routine: [0, 1, 2, 3, 6, 5, 4, 7],
};
// Earlier times count from the start of a recording (see devices/samples.py).
const FIRST_UNIX_TIME_S = 2 ** 28;

/** Give each item its kind, a colour by the order of ids, and which `lap` of the tints that is. */
function dress(items = [], kind) {
  const byId = [...items].sort((a, b) => a.id.localeCompare(b.id, "en", { numeric: true }));
  return byId.map((item, index) => ({
    ...item,
    kind,
    colour: `--tint-${TINTS[kind][index % 8]}`,
    lap: Math.floor(index / 8),
  }));
}

function unpack(trace) {
  let bin = 0;
  const times = Float64Array.from(trace.strides, (stride) => (bin += stride) * trace.bin_s);
  const levels = Uint8Array.from(atob(trace.levels), (letter) => letter.charCodeAt(0));
  return { ...trace, times, levels, span: [times[0], times.at(-1) + trace.bin_s] };
}

function cover(spans) {
  if (!spans.length) return null;
  return spans
    .reduce(([start, end], span) => [Math.min(start, span[0]), Math.max(end, span[1])])
    .slice(0, 2);
}

function spanOf(day, clock) {
  const midnight = Date.parse(day.date) / 1000;
  return [midnight, midnight + DAY].map((wall) => clock.fromWall(wall));
}

/** What someone has named comes first, then gestures before the likes of walking, then by count. */
const byInterest = (a, b) =>
  !a.name - !b.name || a.is_continuous - b.is_continuous || b.count - a.count;

export function prepare(raw) {
  const traces = (raw.traces ?? []).map(unpack);
  const motifs = dress(raw.motifs, "Motif").sort(byInterest);
  const activities = dress(raw.activities, "Activity").sort((a, b) => b.seconds - a.seconds);
  const found = [
    ...motifs.flatMap((m) => [...m.occurrences, ...m.bouts]),
    ...activities.flatMap((a) => a.stretches),
  ];
  const span = cover([...traces.map((trace) => trace.span), ...found]);
  const lastTime = span?.[1] ?? Date.parse(raw.days.at(-1)?.date) / 1000 + DAY;
  const clock = new Clock(lastTime >= FIRST_UNIX_TIME_S, raw.zone ?? "UTC");
  const routines = dress(raw.routines, "Routine").map((routine) => ({
    ...routine,
    stretches: raw.days
      .filter((day) => day.routine === routine.id)
      .map((day) => spanOf(day, clock)),
  }));
  // Weeks of steps beside an hour of movement: open on the hour.
  const focus = traces.length ? cover([traces[0].span, ...found]) : span;
  const isPooled = new Set(raw.days.map((day) => day.wearer)).size > 1;
  return { ...raw, isPooled, traces, motifs, activities, routines, span, focus, clock };
}
