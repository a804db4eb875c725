// Months of days, coloured by routine.
import { h, tint } from "./dom.js";
import { DAY, duration, number, wallDate } from "./format.js";

const WEEKDAYS = ["Mo", "Tu", "We", "Th", "Fr", "Sa", "Su"];
const STATUSES = {
  partial: "partly worn",
  unworn: "not worn",
  missing: "no data",
  open: "not over yet",
};

export function dayLabel(day, view) {
  if (view.clock.isDated)
    return wallDate(new Date(day.date), { weekday: "short", day: "numeric", month: "short" });
  return `Day ${(new Date(day.date) - new Date(view.days[0].date)) / (1000 * DAY) + 1}`;
}

export const routineOf = (day, view) => view.routines.find((routine) => routine.id === day.routine);

/** One line about a day: its routine, its total and its sleep. */
export function daySummary(day, view) {
  const routine = routineOf(day, view);
  const verdict = routine
    ? (routine.name ?? routine.id)
    : day.is_unusual
      ? "unusual"
      : (STATUSES[day.status] ?? "in no routine");
  const [bedtime, waking] = [day.bedtime, day.waking].map((at) => view.clock.time(at, false));
  const parts = [
    verdict,
    `${number(day.total ?? 0)} ${day.unit}`,
    day.waking !== null && `slept ${bedtime} to ${waking}`,
    day.asleep_s > 0 && `${duration(day.asleep_s)} asleep`,
  ];
  return `${dayLabel(day, view)}: ${parts.filter(Boolean).join(", ")}`;
}

function cell(day, view, caption) {
  const routine = routineOf(day, view);
  const title = daySummary(day, view);
  const look = routine ? "routine" : day.is_unusual ? "unusual" : "other";
  const mark = routine?.id ?? (day.is_unusual ? "!" : "–");
  return h(
    `.day.${look}`,
    { title, "data-date": day.date, style: routine ? tint(routine) : {} },
    caption,
    h("b", mark),
  );
}

/** A month's weeks, without those that lie before the first day or after the last. */
function month(first, view, byDate) {
  const weekday = (date) => (date.getUTCDay() + 6) % 7;
  const monday = (date) => date - weekday(date) * DAY * 1000;
  const [earliest, latest] = [0, -1].map((index) => monday(new Date(view.days.at(index).date)));
  const dates = Array.from(
    { length: 31 },
    (_, index) => new Date(+first + index * DAY * 1000),
  ).filter(
    (date) =>
      date.getUTCMonth() === first.getUTCMonth() &&
      earliest <= monday(date) &&
      monday(date) <= latest,
  );
  const cells = dates.map((date) => {
    const [day, caption] = [byDate.get(date.toISOString().slice(0, 10)), String(date.getUTCDate())];
    return day ? cell(day, view, caption) : h(".day", caption);
  });
  cells[0].style.gridColumnStart = weekday(dates[0]) + 1;
  const heading = h("h4", wallDate(first, { month: "long", year: "numeric" }));
  return h(
    ".month",
    heading,
    WEEKDAYS.map((name) => h("span.note", name)),
    cells,
  );
}

export function calendar(view) {
  const byDate = new Map(view.days.map((day) => [day.date, day]));
  const firsts = new Set(view.days.map((day) => `${day.date.slice(0, 7)}-01`));
  const months = view.clock.isDated
    ? [...firsts].map((first) => month(new Date(first), view, byDate))
    : h(
        ".month",
        view.days.map((day) => cell(day, view, dayLabel(day, view))),
      );
  const legend = h(
    ".legend",
    view.routines.map((routine) =>
      h("span", h(".day.routine", { style: tint(routine) }, routine.id), routine.name ?? "Routine"),
    ),
    h("span", h(".day.unusual", "!"), "Unusual"),
    h("span", h(".day.other", "–"), "Incomplete"),
  );
  return [h(".months", months), legend];
}
