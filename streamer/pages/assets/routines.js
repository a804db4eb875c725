// Each routine's typical day, the calendar, the actogram, and the days that were unusual.
import { calendar, dayLabel, daySummary, routineOf } from "./calendar.js";
import {
  actogram,
  ceilingOf,
  departurePlot,
  heatPlot,
  hourly,
  meanDay,
  nearTop,
  trajectoryPlot,
} from "./days.js";
import { facts, h, itemHeading, section } from "./dom.js";
import { number, plural, timeOfDay } from "./format.js";

const UNUSUAL_DAYS_SHOWN = 12;

export function routinesSection(view, { edit }) {
  const hasHours = view.routine_span === "day";
  const colourOf = (day) => routineOf(day, view)?.colour ?? (day.is_unusual ? "--ink" : "--axis-y");
  const caption = [
    "Bars are movement, coloured by routine. Grey is time unworn or without data.",
    view.sleep.stretches.length > 0 && " Violet is sleep, which is estimated from movement.",
  ];
  const unusual = hasHours ? unusualDays(view) : [];
  // The calendar is shorter than the actogram, so the latest unusual day fills the room under it.
  const overTime =
    !view.isPooled &&
    h(
      ".split",
      h(".stack", h(".card", h("h3", "Calendar"), calendar(view)), unusual.shift()),
      hasHours &&
        h(
          ".card",
          h("h3", "Actogram"),
          actogram(
            view.days,
            colourOf,
            (day) => dayLabel(day, view),
            (day) => daySummary(day, view),
          ),
          h("p.note", caption),
        ),
    );
  const routines = view.routines.length > 0 && h(".cards.wide", routineCards(view, hasHours, edit));
  const silhouette = view.silhouette === null ? "" : ` Silhouette ${view.silhouette.toFixed(2)}.`;
  const lede = view.routine_note + silhouette;
  return section(
    "routines",
    "Routines",
    lede,
    h(
      ".stack",
      routines,
      overTime,
      unusual.length > 0 && h(".cards.wide", unusual),
      rhythmCard(view),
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
      facts([
        ["Days", number(days.length)],
        ["People", view.isPooled && number(new Set(days.map((day) => day.wearer)).size)],
        [`Median ${routine.unit} a day`, number(routine.median_total ?? 0)],
      ]),
      trajectoryPlot(routine, ceiling, hasHours),
      hasHours && heatPlot(days, hourlyCeiling, routine.unit),
    );
  });
}

function rhythmCard({ rhythm }) {
  if (!rhythm) return null;
  const figures = facts([
    ["Most active 10 h from", timeOfDay(rhythm.m10_start_minute)],
    ["Least active 5 h from", timeOfDay(rhythm.l5_start_minute)],
    ["Relative amplitude", rhythm.relative_amplitude?.toFixed(2)],
    ["Interdaily stability", rhythm.interdaily_stability?.toFixed(2)],
    ["Intradaily variability", rhythm.intradaily_variability?.toFixed(2)],
  ]);
  return h(".card.table", h("h3", "Rhythm"), figures);
}

function unusualDays(view) {
  const unusual = view.days.filter((day) => day.is_unusual);
  const usual = view.days.filter((day) => day.routine);
  if (!unusual.length || !usual.length) return [];
  const habit = meanDay(usual);
  const departure = ({ start_minute, end_minute, more }) =>
    `${more ? "more" : "less"} from ${timeOfDay(start_minute)} to ${timeOfDay(end_minute)}`;
  const card = (day) =>
    h(
      "article.card",
      h("h3", `Unusual: ${view.isPooled ? day.wearer : dayLabel(day, view)}`),
      h(
        "p.note",
        day.departures.length
          ? `Moved ${day.departures.map(departure).join(", ")}.`
          : !day.note && "Unlike every routine, though at no one time of day.",
      ),
      day.note && h("p.unnamed", day.note),
      departurePlot(day, habit, day.unit),
    );
  const cards = unusual.slice(-UNUSUAL_DAYS_SHOWN).reverse().map(card);
  const others = unusual.length - cards.length;
  return others ? [...cards, h("p.note", `And ${plural(others, "earlier unusual day")}.`)] : cards;
}
