// Each routine's typical day, the calendar, the actogram, and the days that were unusual.
import { calendar, dayLabel, routineOf } from "./calendar.js";
import { actogram, ceilingOf, departurePlot, heatPlot, hourly, meanDay, nearTop, trajectoryPlot } from "./days.js";
import { facts, h, itemHeading, section } from "./dom.js";
import { number, timeOfDay } from "./format.js";

const UNUSUAL_DAYS_SHOWN = 12;

export function routinesSection(view, { edit }) {
  const isPooled = new Set(view.days.map((day) => day.wearer)).size > 1;
  const hasHours = view.routine_span === "day";
  const colourOf = (day) => routineOf(day, view)?.colour ?? (day.is_unusual ? "--ink" : "--axis-y");
  const caption = "Bars are movement, coloured by routine. Shading is time unworn or without data.";
  const overTime = h(
    ".split",
    h(".card", h("h3", "Calendar"), calendar(view)),
    hasHours && h(".card", h("h3", "Actogram"), actogram(view.days, colourOf, (day) => dayLabel(day, view)), h("p.note", caption)),
  );
  return section(
    "routines",
    "Routines",
    view.routine_note,
    h(
      ".stack",
      view.routines.length > 0 && h(".cards.wide", routineCards(view, hasHours, edit)),
      !isPooled && overTime,
      hasHours && unusualDays(view, isPooled),
    ),
  );
}

/** All the cards share their scales, so that routines can be compared by eye. */
function routineCards(view, hasHours, edit) {
  const ceiling = ceilingOf(view.routines.map((routine) => routine.typical));
  const hourlyCeiling = nearTop(view.days.filter((day) => day.routine).flatMap(hourly));
  return view.routines.map((routine) => {
    const days = view.days.filter((day) => day.routine === routine.id);
    return h(
      "article.card",
      { "data-id": routine.id },
      itemHeading(routine, edit),
      h("p.note", routine.description),
      facts([
        ["Days", number(days.length)],
        [`Median ${routine.unit}`, number(routine.median_total ?? 0)],
      ]),
      trajectoryPlot(routine, ceiling, hasHours),
      hasHours && heatPlot(days, hourlyCeiling, routine.unit),
    );
  });
}

function unusualDays(view, isPooled) {
  const unusual = view.days.filter((day) => day.is_unusual);
  const usual = view.days.filter((day) => day.routine);
  if (!unusual.length || !usual.length) return null;
  const habit = meanDay(usual);
  const departure = ({ start_minute, end_minute, more }) =>
    `${more ? "more" : "less"} from ${timeOfDay(start_minute)} to ${timeOfDay(end_minute)}`;
  const card = (day) =>
    h(
      "article.card",
      h("h3", `Unusual: ${isPooled ? day.wearer : dayLabel(day, view)}`),
      h("p.note", day.departures.length ? `Moved ${day.departures.map(departure).join(", ")}.` : "Unlike every routine, though at no one time of day."),
      departurePlot(day, habit, day.unit),
    );
  return [
    h(".cards.wide", unusual.slice(-UNUSUAL_DAYS_SHOWN).map(card)),
    unusual.length > UNUSUAL_DAYS_SHOWN && h("p.note", `These are the last ${UNUSUAL_DAYS_SHOWN} of ${unusual.length} unusual days.`),
  ];
}
