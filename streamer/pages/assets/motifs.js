// A card for each motif: its occurrences over its mean shape, its counts and its bouts.
import { facts, folded, h, itemHeading, section, tint } from "./dom.js";
import { duration, number } from "./format.js";
import { plot, scale } from "./plot.js";
import { greatest } from "./spans.js";

const MOTIFS_SHOWN = 6;
const BOUTS_SHOWN = 10;
const SHAPE_ROW_HEIGHT = 84;
// A sensor's three panels span at least this much, so that a still axis is drawn flat.
const SENSORS = [
  { title: "Acceleration", unit: "g", leastSpan: 0.4 },
  { title: "Rotation", unit: "rad/s", leastSpan: 1 },
];

export function motifsSection(view, { edit, focus, place }) {
  const card = (motif) =>
    h(
      "article.card",
      { "data-id": motif.id },
      itemHeading(motif, edit),
      facts([
        ["Repetitions", number(motif.count)],
        ["Each", duration(motif.duration_s)],
        ["Bouts", number(motif.bouts.length)],
        ["Days", view.worn.length > 2 && number(motif.days)],
      ]),
      shapePlot(motif),
      boutButtons(motif, view.clock, focus),
      motif.is_continuous &&
        !motif.name &&
        h("p.note", "Continuous, like walking: name it to count it live."),
    );
  const lede =
    "Movements that repeat, the most worth naming first. The bold line is the mean shape; the thin ones are single occurrences, stretched to its length.";
  const list = (motifs) => h(".cards", motifs.map(card));
  const cards = folded(view.motifs, MOTIFS_SHOWN, "motifs", place, list);
  return section("motifs", "Motifs", lede, cards);
}

export function shapePlot(motif) {
  const sensors = SENSORS.slice(0, motif.shape.length / 3);
  return plot(`The shape of ${motif.id}`, SHAPE_ROW_HEIGHT * sensors.length, (pen) =>
    sensors.forEach((sensor, row) => drawSensor(pen, motif, sensor, row)),
  );
}

/** Three panels, x, y and z, on one scale but each about its own level. */
function drawSensor(pen, motif, sensor, row) {
  const top = row * SHAPE_ROW_HEIGHT + 20;
  const [width, height] = [(pen.width - 12) / 3, SHAPE_ROW_HEIGHT - 24];
  const means = motif.shape.slice(3 * row, 3 * row + 3);
  const span =
    1.5 * Math.max(sensor.leastSpan, ...means.map((mean) => Math.max(...mean) - Math.min(...mean)));
  pen.use("--muted").text(sensor.title, 0, top - 9);
  pen.text(`height ${span.toFixed(1)} ${sensor.unit}`, pen.width, top - 9, "right");
  means.forEach((mean, axis) => {
    const left = axis * (width + 6);
    const middle = (Math.max(...mean) + Math.min(...mean)) / 2;
    const y = scale([middle - span / 2, middle + span / 2], [top + height, top]);
    const curve = (values) =>
      values.map((value, frame) => [
        left + 2 + (frame / (values.length - 1)) * (width - 4),
        Math.max(top, Math.min(top + height, y(value))),
      ]);
    pen.use("--well").box(left, top, width, height);
    for (const example of motif.examples)
      pen.use(motif.colour, 0.5).line(curve(example[3 * row + axis]), 1.1);
    pen.use("--ink").line(curve(mean), 1.75);
    pen.use("--muted").text("xyz"[axis], left + 4, top + 8);
  });
}

function boutButtons(motif, clock, focus) {
  if (!motif.bouts.length) return null;
  const button = ([start, end, count]) => {
    const label = `${count} repetitions at ${clock.moment(start)}`;
    return h(
      "button.bout",
      { title: label, "aria-label": label, onclick: () => focus(start, end) },
      `${number(count)}×`,
    );
  };
  const more = motif.bouts.length > BOUTS_SHOWN && h("span.note", "Longest");
  const shown = greatest(motif.bouts, BOUTS_SHOWN, (bout) => bout[2]);
  return h(".bouts", { style: tint(motif) }, more, shown.map(button));
}
