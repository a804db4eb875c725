// The header and the sections that the report and the live page share.
import { activitiesSection } from "./activities.js";
import { dayLabel } from "./calendar.js";
import { dailySection } from "./daily.js";
import { fill, h, section } from "./dom.js";
import { plural } from "./format.js";
import { motifsSection } from "./motifs.js";
import { qualitySection } from "./quality.js";
import { routinesSection } from "./routines.js";
import { suggestionsSection } from "./suggestions.js";
import { Timeline } from "./timeline.js";

const SOURCES_SHOWN = 3;

/** A menu of `titles` that calls `choose(index)`; with only one, there is nothing to choose. */
export function picker(titles, chosen, choose) {
  if (titles.length < 2) return null;
  const options = titles.map((title, index) => h("option", { selected: index === chosen }, title));
  return h(
    "select",
    { "aria-label": "Wearer", onchange: (event) => choose(event.target.selectedIndex) },
    options,
  );
}

function subtitle(view) {
  const { clock, span, days, sources = [] } = view;
  const more = sources.length > SOURCES_SHOWN ? ` and ${sources.length - SOURCES_SHOWN} more` : "";
  const dates =
    clock.isDated &&
    days.length > 0 &&
    `${dayLabel(days[0], view)} to ${dayLabel(days.at(-1), view)}`;
  const parts = span
    ? [clock.range(...span), clock.isDated && clock.zone]
    : [plural(days.length, "day"), !view.isPooled && dates];
  return [...parts, sources.slice(0, SOURCES_SHOWN).join(", ") + more].filter(Boolean).join(" · ");
}

export function fillHeader(header, view) {
  document.title = `${view.title} · Wristwise`;
  const link = (id, one) =>
    view[id].length > 0 &&
    h(
      "a",
      { href: `#${id}` },
      h("b", String(view[id].length)),
      " ",
      view[id].length === 1 ? one : id,
    );
  return fill(
    header,
    h("", h("p.brand", "Wristwise"), h("h1", h("bdi", view.title)), h("p.note", subtitle(view))),
    h("nav", link("motifs", "motif"), link("activities", "activity"), link("routines", "routine")),
  );
}

function nothingYet() {
  const lede =
    "A motif takes a handful of repetitions, an activity a few minutes, and a routine several days.";
  return section("nothing", "Nothing found yet", lede);
}

/** `place` keeps what the reader has zoomed to or unfolded from one call to the next; `edit(item)` is optional. */
export function sections(view, place, edit) {
  const timeline = view.span && new Timeline(view, place);
  const tools = { edit, place, focus: (...span) => timeline.focus(...span) };
  const hasDays = view.routines.length > 0 || view.days.length > 2;
  const findings = [
    view.motifs.length > 0 && motifsSection(view, tools),
    view.activities.length > 0 && activitiesSection(view, tools),
    hasDays && routinesSection(view, tools),
  ];
  return [
    suggestionsSection(view, tools),
    view.worn.length > 2 && view.activities.length > 0 && dailySection(view, tools),
    timeline?.element,
    findings.some(Boolean) ? findings : nothingYet(),
    qualitySection(view),
  ];
}
