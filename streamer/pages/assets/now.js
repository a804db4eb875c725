// The top of the live page: the counter, the activity, sensor health, the signal and teaching.
import { GREY, badge, fill, h } from "./dom.js";
import { duration, number } from "./format.js";
import { plot, redraw, scale } from "./plot.js";

// An occurrence is reported a little after it ends, so a set is not over the moment its pause is.
const REPORTING_S = 4;
// Batches may be a few seconds apart on a healthy link.
export const SILENT_S = 5;
const OCCURRENCES_LISTED = 3;

/** `teach()` opens the dialog, and `send(command)` rejects with the reason if it is refused. */
export class Now {
  constructor(teach, send) {
    this.send = send;
    this.latest = h(".latest");
    this.problem = h("p.note.alert");
    this.teach = h("button.primary", { onclick: teach }, "Teach a gesture");
    [this.counter, this.activity, this.health] = [h(".card"), h(".card"), h(".card.health")];
    this.canvas = plot("The acceleration of the last seconds", 150, (pen) => this.draw(pen));
    this.signal = h(".card.signal", this.canvas);
    this.element = h(
      "section.now",
      { id: "now" },
      this.counter,
      this.activity,
      this.health,
      this.signal,
      h(".card.gestures", this.teach, this.latest, this.problem),
    );
    this.element.hidden = true;
  }

  /** `view` gives the names and colours; it may lag a moment behind `present`. */
  update(present, view) {
    const find = (items, kind, id) =>
      items?.find((item) => item.id === id) ?? { id, kind, colour: GREY };
    this.present = present;
    this.motifOf = (id) => find(view?.motifs, "Motif", id);
    this.element.hidden = false;
    this.signal.hidden = !present.signal;
    this.showCounter(present);
    this.showActivity(
      present,
      present.activity && find(view?.activities, "Activity", present.activity.id),
    );
    this.showHealth(present);
    this.showLatest(present, view?.clock);
    redraw(this.canvas);
  }

  showCounter({ counter, signal, silent_s }) {
    const since = counter && signal ? signal.end + silent_s - counter.end : Infinity;
    const isOver = !counter || since > counter.pause_s + counter.repetition_s + REPORTING_S;
    const motif = counter && this.motifOf(counter.motif);
    fill(
      this.counter,
      h("p.note", counter && isOver ? "Repetitions, last time" : "Repetitions"),
      h(isOver ? "p.count.over" : "p.count", { id: "count" }, String(counter?.count ?? 0)),
      motif
        ? h(".item", badge(motif), h("bdi", motif.name ?? "Unnamed"))
        : h("p.note", "Repeat a movement a few times."),
    );
  }

  /** The latest occurrences. They are redrawn only when they change, or a click could be lost. */
  showLatest({ marks }, clock) {
    const rows = marks
      .toSorted((a, b) => b[1] - a[1])
      .slice(0, OCCURRENCES_LISTED)
      .map(([start, end, id]) => {
        const { colour } = this.motifOf(id);
        return { id, colour, start, time: clock?.time(end) };
      });
    if (JSON.stringify(rows) === this.listed) return;
    this.listed = JSON.stringify(rows);
    const reject = ({ id, start }) =>
      this.send({ command: "reject", id, start }).then(
        () => fill(this.problem),
        (error) => fill(this.problem, error.message),
      );
    const row = (occurrence) =>
      h(
        ".item",
        badge(occurrence),
        h("span.note", occurrence.time),
        h("button.quiet", { onclick: () => reject(occurrence) }, "That was not it"),
      );
    fill(this.latest, rows.map(row));
  }

  showActivity({ activity: stretch, signal }, activity) {
    const label = h("p.note", "Activity");
    if (!activity) return fill(this.activity, label, h("p.figure", "None yet"));
    const elapsed =
      signal && h("span.note", `for ${duration(Math.max(0, signal.end - stretch.start))}`);
    return fill(
      this.activity,
      label,
      activity.name && h("p.figure", h("bdi", activity.name)),
      h(activity.name ? "p.note" : "p.unnamed", activity.description),
      h(".item", badge(activity), elapsed),
    );
  }

  showHealth({ sensors, signal, silent_s }) {
    const isSilent = silent_s === null || (signal !== null && silent_s > SILENT_S);
    const flowing = signal?.rate_hz
      ? `${number(signal.rate_hz)} Hz`
      : `Heard ${duration(silent_s ?? 0)} ago`;
    const row = ({ sensor, status, detail, dropped }) => {
      const losses = Object.entries(dropped).filter(([, count]) => count);
      const remarks = [
        detail,
        ...losses.map(([cause, count]) => `${cause.replaceAll("_", " ")}: ${number(count)}`),
      ];
      return [
        h(status === "connected" ? "p" : "p.alert", `${sensor}: ${status}`),
        h("p.note", remarks.filter(Boolean).join(" · ")),
      ];
    };
    const silence = silent_s === null ? "No data yet" : `Silent for ${duration(silent_s)}`;
    fill(
      this.health,
      h("p.note", "Sensor"),
      isSilent ? h("p.figure.alert", silence) : h("p.figure", flowing),
      sensors.map(row),
    );
  }

  draw(pen) {
    const { signal, marks } = this.present;
    if (!signal) return;
    const reach = Math.ceil(Math.max(1.5, ...signal.acc.flat().map(Math.abs)));
    const x = scale([-signal.length_s, 0], [32, pen.width - 12]);
    const y = scale([-reach, reach], [pen.height - 6, 6]);
    for (const [start, end, id] of marks) {
      const [from, to] = [start, end].map((time) =>
        x(Math.max(time - signal.end, -signal.length_s)),
      );
      if (to - from > 2)
        pen.use(this.motifOf(id).colour, 0.25).box(from, 0, to - from - 2, pen.height);
    }
    for (const level of [-reach, 0, reach]) {
      pen.use("--rule").box(32, y(level), x(0) - 32, 1);
      pen.use("--muted").text(`${level} g`, 27, y(level), "right");
    }
    signal.acc.forEach((values, axis) => {
      const name = "xyz"[axis];
      pen.use(`--axis-${name}`).line(
        values.map((value, index) => [x(signal.times[index]), y(value)]),
        1.5,
      );
      pen.use("--muted").text(name, x(0) + 4, y(values.at(-1)));
    });
  }
}
