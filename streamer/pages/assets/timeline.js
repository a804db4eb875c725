// The signal, the activities and the occurrences on one axis that zooms from months to seconds.
import { fill, h, legend, section } from "./dom.js";
import { sum } from "./format.js";
import { drawChannel, lanesOf, movementOf } from "./lanes.js";
import { plot, redraw, scale } from "./plot.js";
import { Viewport } from "./viewport.js";

const AXIS_HEIGHT = 22;
const WHOLE = "whole";
const HINT = "Drag to move. Double-click, pinch or Ctrl-scroll to zoom.";

const gutterOf = (width) => (width < 520 ? 72 : 104);

/** `place.range` is what the reader chose to look at; it outlives a redrawing of the page. */
export class Timeline {
  constructor(view, place) {
    const { clock } = view;
    this.clock = clock;
    this.allLanes = lanesOf(view);
    this.caption = h("p.range");
    this.readout = h("p.note", HINT);
    this.viewport = new Viewport(view.span, (range) => {
      // The whole stays the whole as a live page grows.
      place.range = range[1] - range[0] < view.span[1] - view.span[0] - 0.01 ? range : WHOLE;
      this.update();
    });
    this.viewport.range = place.range === WHOLE ? view.span : (place.range ?? view.focus);
    this.canvas = this.lanesPlot();
    this.overview = this.overviewPlot(view.traces.length > 0 && movementOf(view.traces.at(-1)));
    const card = h(
      ".card",
      h(".toolbar", this.caption, this.buttons()),
      this.canvas,
      this.overview,
      view.activities.length > 0 && legend([...view.activities, ...view.retired.activities]),
      this.readout,
    );
    const omitted =
      view.omitted_before &&
      `Before ${clock.moment(view.omitted_before)}, repetitions are shown as bouts only.`;
    this.element = section("timeline", "Timeline", omitted, card);
    this.update();
  }

  /** Bring a stretch of time into view, with a margin of that share of it on each side. */
  focus(start, end, marginShare = 0.25) {
    const margin = (end - start) * marginShare;
    this.viewport.show(start - margin, end + margin);
    this.element.scrollIntoView();
  }

  update() {
    this.lanes = this.allLanes
      .map((lane) => ({ ...lane, height: lane.heightIn(this.viewport.range) }))
      .filter((lane) => lane.height > 0);
    const height = sum(this.lanes.map((lane) => lane.height));
    this.canvas.style.height = `${Math.max(height, 60) + AXIS_HEIGHT}px`;
    fill(this.caption, this.clock.range(...this.viewport.range));
    [this.canvas, this.overview].forEach(redraw);
  }

  buttons() {
    const { viewport } = this;
    const button = (text, label, onclick) =>
      h("button", { "aria-label": label, title: label, onclick }, text);
    return h(
      ".buttons",
      button("‹", "Earlier", () => viewport.pan(-0.5)),
      button("›", "Later", () => viewport.pan(0.5)),
      button("−", "Zoom out", () => viewport.zoom(3)),
      button("+", "Zoom in", () => viewport.zoom(1 / 3)),
      button("All", "Show all", () => viewport.show(...viewport.bounds)),
    );
  }

  lanesPlot() {
    const canvas = plot("Timeline of the signal, activities and motifs", 0, (pen) =>
      this.draw(pen),
    );
    const shareAt = (x) => scale([gutterOf(canvas.clientWidth), canvas.clientWidth], [0, 1])(x);
    canvas.classList.add("movable");
    canvas.tabIndex = 0;
    this.viewport.follow(canvas, shareAt);
    for (const type of ["pointermove", "pointerdown"]) {
      canvas.addEventListener(type, (event) =>
        fill(this.readout, this.describe(shareAt(event.offsetX), event.offsetY)),
      );
    }
    return canvas;
  }

  describe(share, y) {
    const { range, length } = this.viewport;
    const lane = this.lanes.find(({ height }) => (y -= height) < 0);
    const time = range[0] + share * length;
    if (!lane || share < 0) return HINT;
    return lane.describe(time, length / 300) ?? this.clock.moment(time);
  }

  draw(pen) {
    const { range } = this.viewport;
    const left = gutterOf(pen.width);
    const x = scale(range, [left, pen.width]);
    for (const [time, label] of this.clock.ticks(...range, (pen.width - left) / 76)) {
      pen.use("--rule").box(Math.round(x(time)), 0, 1, pen.height - AXIS_HEIGHT + 3);
      pen.use("--muted").tick(label, x(time), pen.height - 9);
    }
    let top = 0;
    for (const lane of this.lanes) {
      lane.draw(pen, { range, x, top, left });
      top += lane.height;
    }
  }

  /** The whole recording in small, with the part on show marked. A click goes there. */
  overviewPlot(trace) {
    const { viewport } = this;
    const canvas = plot("Where the timeline is in the whole recording", 26, (pen) => {
      const left = gutterOf(pen.width);
      const x = scale(viewport.bounds, [left, pen.width]);
      const [from, to] = viewport.range.map(x);
      if (trace) drawChannel(pen, trace, 0, { range: viewport.bounds, x, top: 3 }, 20);
      pen.use("--card", 0.6).box(left, 0, pen.width, 26);
      pen.use("--accent", 0.16).box(from, 0, to - from, 26);
      [from, to - 2].forEach((edge) => pen.use("--accent").box(edge, 0, 2, 26));
      pen.use("--muted").text("Overview", 0, 13);
    });
    const go = (event) => {
      if (!event.buttons) return;
      const time = scale(
        [gutterOf(canvas.clientWidth), canvas.clientWidth],
        viewport.bounds,
      )(event.offsetX);
      viewport.show(time - viewport.length / 2, time + viewport.length / 2);
    };
    canvas.classList.add("movable");
    for (const type of ["pointermove", "pointerdown"]) canvas.addEventListener(type, go);
    return canvas;
  }
}
