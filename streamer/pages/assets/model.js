// A view as it comes from Python, made ready for drawing.
import { GREY } from "./dom.js";
import { Clock, DAY, HOUR, sum } from "./format.js";
import { clip, cover, lengthOf, overlaps } from "./spans.js";

// Motifs and activities meet on the timeline, so they take the tints in different orders.
const TINTS = {
  Motif: [0, 1, 2, 3, 4, 5, 6],
  Activity: [1, 3, 6, 4, 2, 0, 5],
  Routine: [0, 1, 2, 3, 6, 5, 4],
};
// Everyday activities look the same for everyone: the more movement, the stronger the colour.
const EVERYDAY_COLOURS = {
  resting: "--calm-0",
  "quiet hands": "--calm-1",
  "light movement": "--tint-5",
  "busy hands": "--tint-0",
  "brisk movement": "--tint-4",
  walking: "--tint-2",
};
// Earlier times count from the start of a recording (see devices/samples.py).
const FIRST_UNIX_TIME_S = 2 ** 28;

/**
 * Give each item its kind and a colour. The first few get a tint each, in the order of their ids
 * so that a change of rank among them changes no colour, and the rest are grey.
 */
function withColours(items, kind) {
  const taken = items.map((item) => EVERYDAY_COLOURS[item.everyday]);
  const tints = TINTS[kind].map((tint) => `--tint-${tint}`).filter((tint) => !taken.includes(tint));
  const ids = items
    .filter((_, index) => !taken[index])
    .slice(0, tints.length)
    .map((item) => item.id)
    .sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  return items.map((item, index) => ({
    ...item,
    kind,
    colour: taken[index] ?? tints[ids.indexOf(item.id)] ?? GREY,
  }));
}

function unpack(trace) {
  let bin = 0;
  const times = Float64Array.from(trace.strides, (stride) => (bin += stride) * trace.bin_s);
  const levels = Uint8Array.from(atob(trace.levels), (letter) => letter.charCodeAt(0));
  return { ...trace, times, levels, span: [times[0], times.at(-1) + trace.bin_s] };
}

/** The ids that the engine has dropped, as items with a past and nothing else. */
function retiredItems({ occurrences = {}, bouts = {}, stretches = {} } = {}) {
  const item = (id, kind) => ({ id, kind, colour: GREY, isRetired: true });
  return {
    motifs: Object.keys({ ...occurrences, ...bouts }).map((id) => ({
      ...item(id, "Motif"),
      occurrences: occurrences[id] ?? [],
      bouts: bouts[id] ?? [],
    })),
    activities: Object.keys(stretches).map((id) => ({
      ...item(id, "Activity"),
      stretches: stretches[id],
    })),
  };
}

const spansOf = (item) => item.stretches ?? [...item.occurrences, ...item.bouts];

/** The local days in which something was found, each with the span and the seconds of that. */
function wornDays(spans, clock) {
  const days = [];
  for (const span of [...spans].sort((a, b) => a[0] - b[0])) {
    if (!days.length || span[0] >= days.at(-1).range[1])
      days.push({ range: clock.dayOf(span[0]), seconds: 0 });
    while (span[1] > days.at(-1).range[1])
      days.push({ range: clock.dayOf(days.at(-1).range[1]), seconds: 0 });
    for (let index = days.length - 1; days[index]?.range[1] > span[0]; index--) {
      const day = days[index];
      if (!overlaps(span, day.range)) continue;
      const part = clip(span, day.range);
      day.span = cover([day.span ?? part, part]);
      day.seconds += lengthOf(part);
    }
  }
  return days.filter((day) => day.span);
}

/** The share of the movement in a motif's examples that its mean shape explains, from 0 to 1. */
function agreement({ shape, examples }) {
  let [misfit, movement] = [0, 0];
  for (const example of examples) {
    example.slice(0, 3).forEach((values, axis) => {
      const mean = shape[axis];
      const [own, typical] = [values, mean].map((curve) => sum(curve) / curve.length);
      values.forEach((value, frame) => {
        const expected = mean[Math.floor(((frame + 0.5) * mean.length) / values.length)];
        misfit += (value - own - (expected - typical)) ** 2;
        movement += (value - own) ** 2;
      });
    });
  }
  return movement ? Math.max(0, 1 - misfit / movement) : 0;
}

/** A motif is worth naming if it is done the same way each time, often, and on many days. */
const worthOf = (motif) =>
  agreement(motif) ** 2 * Math.log1p(motif.count * motif.duration_s) * Math.log(2 + motif.days);

/** What someone has named comes first, and gestures come before the likes of walking. */
const byWorth = (a, b) =>
  !a.name - !b.name || a.is_continuous - b.is_continuous || b.worth - a.worth;

/** Weeks of steps beside an hour of movement open on the hour; weeks of movement, on a late day. */
function openingRange(movement, worn) {
  if (!worn.length || lengthOf(movement) <= DAY + HOUR) return movement;
  const recent = worn.slice(-7);
  const fullest = Math.max(...recent.map((day) => day.seconds));
  return recent.findLast((day) => 2 * day.seconds >= fullest).span;
}

/** Sleep as an item for a strip. A day's `asleep` holds runs of minutes by the wall clock. */
function sleepItem(days, clock) {
  const stretches = [];
  for (const { date, asleep } of days) {
    for (const minutes of asleep) {
      const [start, end] = minutes.map((at) => clock.fromWall(Date.parse(date) / 1000 + 60 * at));
      if (stretches.at(-1)?.[1] === start) stretches.at(-1)[1] = end;
      else stretches.push([start, end]);
    }
  }
  return { id: "zz", name: "asleep (estimate)", colour: "--sleep", stretches };
}

export function prepare(raw) {
  const traces = (raw.traces ?? []).map(unpack);
  const retired = retiredItems(raw.retired);
  const found = [raw.motifs ?? [], raw.activities ?? [], retired.motifs, retired.activities]
    .flat()
    .flatMap(spansOf);
  const span = cover([...traces.map((trace) => trace.span), ...found]);
  const lastTime = span?.[1] ?? Date.parse(raw.days.at(-1)?.date) / 1000 + DAY;
  const clock = new Clock(lastTime >= FIRST_UNIX_TIME_S, raw.zone ?? "UTC");
  const worn = wornDays(found, clock);

  const withDays = (item) => {
    const spans = spansOf(item);
    const days = worn.filter(({ range }) => spans.some((each) => overlaps(each, range)));
    return { ...item, days: days.length };
  };
  const motifs = (raw.motifs ?? [])
    .map(withDays)
    .map((motif) => ({ ...motif, worth: worthOf(motif) }))
    .sort(byWorth);
  const activities = (raw.activities ?? [])
    .map(withDays)
    .sort((a, b) => !a.name - !b.name || b.seconds - a.seconds);
  const midnightOf = (day) => clock.fromWall(Date.parse(day.date) / 1000);
  const routines = raw.routines.map((routine) => ({
    ...routine,
    stretches: raw.days
      .filter((day) => day.routine === routine.id)
      .map((day) => clock.dayOf(midnightOf(day) + DAY / 2)),
  }));
  return {
    ...raw,
    isPooled: new Set(raw.days.map((day) => day.wearer)).size > 1,
    motifs: withColours(motifs, "Motif"),
    activities: withColours(activities, "Activity").sort((a, b) => b.seconds - a.seconds),
    routines: withColours(routines, "Routine"),
    focus: traces.length ? openingRange(cover([traces[0].span, ...found]), worn) : span,
    sleep: sleepItem(raw.days, clock),
    traces,
    retired,
    worn,
    span,
    clock,
  };
}
