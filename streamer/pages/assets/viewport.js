// The stretch of time on show, and the drags, pinches and keys that move it.
import { clamp } from "./format.js";

const NARROWEST_S = 5;

export class Viewport {
  constructor(bounds, onchange) {
    this.bounds = bounds;
    this.range = bounds;
    this.onchange = onchange;
  }

  get length() {
    return this.range[1] - this.range[0];
  }

  show(start, end) {
    const [first, last] = this.bounds;
    const length = Math.min(Math.max(end - start, NARROWEST_S), last - first);
    start = clamp((start + end - length) / 2, first, last - length);
    this.range = [start, start + length];
    this.onchange(this.range);
  }

  /** Widen by `factor`, holding still the point that is `share` of the way across. */
  zoom(factor, share = 0.5) {
    const length = Math.max(this.length * factor, NARROWEST_S);
    const start = this.range[0] + share * (this.length - length);
    this.show(start, start + length);
  }

  pan(share) {
    this.show(...this.range.map((time) => time + share * this.length));
  }

  /** Follow gestures on the element; `shareAt(x)` says how far across the plot a pixel is. */
  follow(element, shareAt) {
    const fingers = new Map();
    const on = (type, listener) => element.addEventListener(type, listener, { passive: false });
    on("pointerdown", (event) => {
      element.setPointerCapture(event.pointerId);
      fingers.set(event.pointerId, shareAt(event.offsetX));
    });
    on("lostpointercapture", (event) => fingers.delete(event.pointerId));
    on("pointermove", (event) => {
      if (!fingers.has(event.pointerId)) return;
      const [from, to] = [fingers.get(event.pointerId), shareAt(event.offsetX)];
      const other = [...fingers].find(([id]) => id !== event.pointerId)?.[1];
      fingers.set(event.pointerId, to);
      if (other === undefined) this.pan(from - to);
      else this.zoom(clamp(Math.abs((from - other) / (to - other)) || 1, 0.5, 2), other);
    });
    on("dblclick", (event) => this.zoom(0.25, shareAt(event.offsetX)));
    on("wheel", (event) => {
      // A plain wheel is left to scroll the page. A pinch on a touchpad comes with ctrlKey set.
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoom(Math.exp(clamp(event.deltaY, -50, 50) / 100), shareAt(event.offsetX));
    });
    on("keydown", (event) => {
      const shift = { ArrowLeft: -0.25, ArrowRight: 0.25 }[event.key];
      const factor = { "+": 0.5, "=": 0.5, "-": 2 }[event.key];
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (shift) this.pan(shift);
      else if (factor) this.zoom(factor);
    });
  }
}
