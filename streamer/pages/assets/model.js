// A view as it comes from Python, made ready for drawing.
import { Clock, DAY } from "./format.js";

const TINTS = 8;
// Earlier times count from the start of a recording (see devices/samples.py).
const FIRST_UNIX_TIME_S = 2 ** 28;

/** Give each item its kind and a colour. The order of ids decides, so colours seldom change. */
function dress(items = [], kind, firstTint) {
  const byId = [...items].sort((a, b) => a.id.localeCompare(b.id, "en", { numeric: true }));
  return byId.map((item, index) => ({ ...item, kind, colour: `--tint-${(firstTint + index) % TINTS}` }));
}

function unpack(trace) {
  let bin = 0;
  const times = Float64Array.from(trace.strides, (stride) => (bin += stride) * trace.bin_s);
  const levels = Uint8Array.from(atob(trace.levels), (letter) => letter.charCodeAt(0));
  return { ...trace, times, levels, span: [times[0], times.at(-1) + trace.bin_s] };
}

function cover(spans) {
  if (!spans.length) return null;
  return spans.reduce(([start, end], span) => [Math.min(start, span[0]), Math.max(end, span[1])]).slice(0, 2);
}

export function prepare(raw) {
  const traces = (raw.traces ?? []).map(unpack);
  const motifs = dress(raw.motifs, "Motif", 0).sort((a, b) => a.is_continuous - b.is_continuous || b.count - a.count);
  const activities = dress(raw.activities, "Activity", 5).sort((a, b) => b.seconds - a.seconds);
  const routines = dress(raw.routines, "Routine", 0);
  const found = [...motifs.flatMap((m) => [...m.occurrences, ...m.bouts]), ...activities.flatMap((a) => a.stretches)];
  const span = cover([...traces.map((trace) => trace.span), ...found]);
  const lastTime = span?.[1] ?? Date.parse(raw.days.at(-1)?.date) / 1000 + DAY;
  const clock = new Clock(lastTime >= FIRST_UNIX_TIME_S, raw.zone ?? "UTC");
  // Weeks of steps beside an hour of movement: open on the hour.
  const focus = traces[0]?.span ?? span;
  return { ...raw, traces, motifs, activities, routines, span, focus, clock };
}
