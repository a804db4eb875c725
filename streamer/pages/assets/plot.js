// A canvas that redraws itself, sharp, when its size or the colour scheme changes.
import { h } from "./dom.js";

const redraws = new WeakMap();
const resizing = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    if (target.isConnected) redraws.get(target)();
    else resizing.unobserve(target);
  }
});
for (const query of ["(prefers-color-scheme: dark)", "print"]) {
  matchMedia(query).addEventListener("change", () =>
    document.querySelectorAll("canvas").forEach(redraw),
  );
}

export const redraw = (canvas) => redraws.get(canvas)();

/** `draw(pen)` paints it; `label` is what a screen reader says. */
export function plot(label, height, draw) {
  const canvas = h("canvas", {
    role: "img",
    "aria-label": label,
    style: { height: `${height}px` },
  });
  redraws.set(canvas, () => canvas.clientWidth && draw(new Pen(canvas)));
  resizing.observe(canvas);
  return canvas;
}

/** The straight map that takes `from` to `to`, each a pair. */
export const scale = (from, to) => (value) =>
  to[0] + ((value - from[0]) / (from[1] - from[0] || 1)) * (to[1] - to[0]);

/** The least round number that is no smaller. */
export function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value || 1));
  return power * [1, 2, 3, 4, 5, 6, 8, 10].find((step) => step * power >= value);
}

/** Draws in CSS pixels. A colour is the name of a CSS variable. */
class Pen {
  constructor(canvas) {
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    canvas.width = this.width * devicePixelRatio;
    canvas.height = this.height * devicePixelRatio;
    this.style = getComputedStyle(canvas);
    this.context = canvas.getContext("2d");
    this.context.scale(devicePixelRatio, devicePixelRatio);
    this.context.font = `11px ${this.style.fontFamily}`;
    this.context.textBaseline = "middle";
    this.context.lineJoin = this.context.lineCap = "round";
  }

  use(colour, alpha = 1) {
    if (colour !== this.colour) {
      this.context.fillStyle = this.context.strokeStyle = this.style.getPropertyValue(colour);
      this.colour = colour;
    }
    this.context.globalAlpha = alpha;
    return this;
  }

  box(x, y, width, height) {
    this.context.fillRect(x, y, width, height);
  }

  dot(x, y) {
    this.context.beginPath();
    this.context.arc(x, y, 3, 0, 2 * Math.PI);
    this.context.fill();
  }

  line(points, width = 1) {
    this.context.beginPath();
    for (const [x, y] of points) this.context.lineTo(x, y);
    this.context.lineWidth = width;
    this.context.stroke();
  }

  /** Fill between the low and the high of points [x, low, high]. */
  band(points) {
    this.context.beginPath();
    for (const [x, low] of points) this.context.lineTo(x, low);
    for (const [x, , high] of [...points].reverse()) this.context.lineTo(x, high);
    this.context.fill();
  }

  measure(text) {
    return this.context.measureText(text).width;
  }

  /** Text wider than `room` is cut short. */
  text(text, x, y, align = "left", room = Infinity) {
    const letters = [...text];
    while (letters.length && this.measure(text) > room)
      text = letters.pop() && `${letters.join("")}…`;
    this.context.textAlign = align;
    this.context.fillText(text, x, y);
  }

  /** Centre the text on x, but keep it inside the canvas. */
  tick(text, x, y) {
    const half = this.measure(text) / 2;
    this.text(text, Math.max(half, Math.min(this.width - half, x)), y, "center");
  }
}
