// A row of activities for each day, one under the other, so that what comes back stands out.
import { fill, h, legend, section, titleOf } from "./dom.js";
import { HOUR, clamp, timeOfDay } from "./format.js";
import { plot, scale } from "./plot.js";
import { eachVisible, visibleStretches } from "./spans.js";

const DAILY_HINT = "Click a day to see it on the timeline.";
const DAILY_GUTTER = 74;
// Rows lower than this have no room for a date each, or for marks of bouts.
const LABELLED_ROW = 13;

export function dailySection(view, { focus }) {
  const { worn, clock, sleep } = view;
  const activities = [...view.activities, ...view.retired.activities];
  const shown = sleep.stretches.length ? [sleep, ...activities] : activities;
  const row = clamp(Math.floor(620 / worn.length), 4, 26);
  const hours = wornHours(worn, clock);
  const rangeOf = ({ range }) => {
    const midnight = range[0] + clock.offset(range[0]);
    return hours.map((hour) => clock.fromWall(midnight + hour * HOUR));
  };
  const frameOf = (day, width) => {
    const range = rangeOf(day);
    return { range, x: scale(range, [DAILY_GUTTER, width]) };
  };

  const canvas = plot("The activities of each day", row * worn.length + 20, (pen) => {
    drawHours(pen, hours);
    const marks = row >= LABELLED_ROW ? 4 : 0;
    worn.forEach((day, index) => {
      const frame = frameOf(day, pen.width);
      const [top, height] = [index * row, row - marks - (marks ? 3 : 1)];
      if (marks || index % 7 === 0)
        pen.use("--muted").text(clock.date(day.range[0]), 0, top + Math.max(height / 2, 5));
      const stretches = visibleStretches(activities, frame.range, pen.width - DAILY_GUTTER);
      for (const [start, end, { colour }] of stretches) {
        const [left, right] = [start, end].map((time) => Math.round(frame.x(time)));
        pen.use(colour).box(left, top, Math.max(right - left, 1), height);
      }
      pen.use(sleep.colour);
      eachVisible(sleep.stretches, frame, (x, width) => pen.box(x, top, width, height));
      pen.use("--ink");
      for (const motif of marks ? view.motifs.filter((each) => each.name) : [])
        eachVisible(motif.occurrences, frame, (x, width) =>
          pen.box(x, top + height + 1, Math.max(width, 1.5), marks - 1),
        );
    });
  });

  const hasMarks = row >= LABELLED_ROW && view.motifs.some((motif) => motif.name);
  const readout = h("p.note", DAILY_HINT);
  const dayAt = (event) => worn[Math.floor(event.offsetY / row)];
  canvas.classList.add("clickable");
  canvas.addEventListener("click", (event) => dayAt(event) && focus(...dayAt(event).span, 0.01));
  canvas.addEventListener("pointermove", (event) => {
    const day = dayAt(event);
    const time = day && scale([DAILY_GUTTER, canvas.clientWidth], rangeOf(day))(event.offsetX);
    const activity = shown.find(({ stretches }) =>
      stretches.some(([start, end]) => start <= time && time < end),
    );
    fill(readout, activity ? `${clock.moment(time)}: ${titleOf(activity)}` : DAILY_HINT);
  });
  const lede = `What took most of each few minutes.${hasMarks ? " Marks below a row are named motifs." : ""}`;
  return section("daily", "Day by day", lede, h(".card", canvas, legend(shown), readout));
}

/** The hours of the clock, from and to by the quarter, outside which nothing was found on any day. */
function wornHours(worn, clock) {
  const hourOf = (time) => (clock.wall(time) % (24_000 * HOUR)) / (1000 * HOUR);
  return [
    Math.floor(4 * Math.min(...worn.map(({ span }) => hourOf(span[0])))) / 4,
    Math.ceil(4 * Math.max(...worn.map(({ span }) => hourOf(span[1] - 0.01)))) / 4,
  ];
}

function drawHours(pen, [first, last]) {
  const x = scale([first, last], [DAILY_GUTTER, pen.width - 1]);
  const step = [0.25, 0.5, 1, 2, 3, 6].find((hours) => x(hours) - x(0) >= 72) ?? 12;
  for (let hour = Math.ceil(first / step) * step; hour <= last; hour += step) {
    pen.use("--rule").box(Math.round(x(hour)), 0, 1, pen.height - 16);
    pen.use("--muted").tick(timeOfDay(60 * hour), x(hour), pen.height - 7);
  }
}
