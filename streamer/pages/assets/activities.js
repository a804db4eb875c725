// Each activity's description and share of the time, beside a map of the embedding.
import { GREY, folded, h, itemHeading, section, tint } from "./dom.js";
import { duration, percent, sum } from "./format.js";
import { plot, redraw, scale } from "./plot.js";

const ACTIVITIES_SHOWN = 8;

export function activitiesSection(view, { edit, place }) {
  const total = sum(view.activities.map((activity) => activity.seconds)) || 1;
  let chosen = null;
  const map = plot("A map of the activities", view.activities.length > 4 ? 420 : 260, (pen) =>
    drawMap(pen, view.activities, chosen),
  );
  const choose = (activity) => () => {
    chosen = activity;
    redraw(map);
  };
  const row = (activity) =>
    h(
      "li",
      {
        "data-id": activity.id,
        style: tint(activity),
        onpointerenter: choose(activity),
        onpointerleave: choose(null),
      },
      itemHeading(activity, edit),
      h(
        ".share",
        h(".bar", h("", { style: { width: `${(100 * activity.seconds) / total}%` } })),
        h("b", percent(activity.seconds / total)),
        h("span.note", duration(activity.seconds)),
      ),
    );
  const list = (activities) => h("ul.card.rows", activities.map(row));
  const rows = h("", folded(view.activities, ACTIVITIES_SHOWN, "activities", place, list));
  const caption = h(
    "figcaption.note",
    "Each mark is a few seconds; those that lie close moved alike. Point at an activity to pick it out.",
  );
  const hasMap = view.activities.some((activity) => activity.points.length);
  const lede = "Ways of moving that last for minutes, by their share of the time.";
  return section(
    "activities",
    "Activities",
    lede,
    h(".split", rows, hasMap && h("figure.card.sticky", map, caption)),
  );
}

function quantile(values, share) {
  return [...values].sort((a, b) => a - b)[Math.round(share * (values.length - 1))];
}

function drawMap(pen, activities, chosen) {
  const mapped = activities.filter((activity) => activity.points.length);
  const along = (points, axis) => points.map((point) => point[axis]);
  const all = mapped.flatMap((activity) => activity.points);
  // A few strays would otherwise squeeze everything else into a corner.
  const extent = (axis) => [0.002, 0.998].map((share) => quantile(along(all, axis), share));
  const x = scale(extent(0), [20, pen.width - 20]);
  const y = scale(extent(1), [pen.height - 20, 24]);
  const isDimmed = (activity) => chosen && activity !== chosen;
  const isMinor = (activity) => activity.colour === GREY && activity !== chosen;
  pen.use("--well").box(0, 0, pen.width, pen.height);
  for (const activity of mapped.toReversed()) {
    pen.use(activity.colour, isDimmed(activity) ? 0.1 : isMinor(activity) ? 0.25 : 0.7);
    for (const point of activity.points) pen.dot(x(point[0]), y(point[1]));
  }
  const taken = [];
  for (const activity of mapped.filter((each) => !isDimmed(each) && !isMinor(each))) {
    const [across, down] = [x, y].map((to, axis) =>
      to(quantile(along(activity.points, axis), 0.5)),
    );
    const label = activity.name ?? activity.id;
    const half = Math.min(pen.measure(label), 110) / 2 + 4;
    const centre = Math.max(half, Math.min(pen.width - half, across));
    const isFree = (row) =>
      taken.every(
        (box) => Math.abs(box.centre - centre) > box.half + half || Math.abs(box.row - row) > 15,
      );
    const row = [-14, 14, -30, 30]
      .map((shift) => down + shift)
      .find((each) => each > 8 && isFree(each));
    if (row === undefined) continue;
    taken.push({ centre, half, row });
    pen.use("--card", 0.85).box(centre - half, row - 7, 2 * half, 14);
    pen.use("--ink").text(label, centre, row, "center", 110);
  }
}
