// The dialog in which a gesture is taught: its name, a countdown, and then what was learned.
import { fill, h, itemHeading } from "./dom.js";
import { plural } from "./format.js";
import { shapePlot } from "./motifs.js";
import { SILENT_S } from "./now.js";

const COUNTDOWN_S = 3;

/** `send(command)` rejects with the reason if it is refused. */
export class TeachingDialog {
  constructor(send) {
    this.send = send;
    this.step = h(".teaching", { "aria-live": "polite" });
    this.silence = h("p.notice", "No samples are coming from the wrist sensor. Start it first.");
    const close = h("button", { onclick: () => this.element.close() }, "Close");
    this.again = h("button", { onclick: () => this.start(this.name) }, "Add examples");
    this.element = h(
      "dialog.card",
      { "aria-label": "Teach a gesture", onclose: () => this.enter("closed") },
      h("h3", "Teach a gesture"),
      this.silence,
      this.step,
      h(".toolbar", close, this.again),
    );
    this.enter("closed");
  }

  open() {
    this.ask("");
    this.element.showModal();
  }

  /** Follow the daemon's latest `teaching`. The `view` brings the shape a moment later. */
  update({ teaching, signal, silent_s }, view) {
    this.silence.hidden = signal !== null && silent_s <= SILENT_S;
    this.latest = teaching?.id;
    if (!["listening", "learned"].includes(this.state) || this.latest === this.earlier) return;
    if (!teaching) return this.ask(this.name, "the daemon has restarted; try again");
    if (teaching.error) return this.ask(this.name, teaching.error);
    if (!teaching.motif) return;
    if (this.state === "listening") {
      this.staleView = view;
      this.showLearned(teaching);
    }
    const motif = view !== this.staleView && view?.motifs.find(({ id }) => id === teaching.motif);
    if (!motif) return;
    this.staleView = view;
    fill(this.shape, itemHeading(motif), shapePlot(motif));
  }

  enter(state, ...content) {
    clearTimeout(this.timer);
    this.state = state;
    this.again.hidden = state !== "learned";
    fill(this.step, content);
  }

  ask(name, problem) {
    const field = h("input", {
      value: name,
      required: true,
      autofocus: true,
      autocomplete: "off",
      dir: "auto",
    });
    const onsubmit = (event) => {
      event.preventDefault();
      this.start(field.value);
    };
    this.enter(
      "asking",
      problem && h("p.alert", { role: "alert" }, `Nothing was learned: ${problem}`),
      h("p.note", "After a countdown, do it three times, or do one set. Then keep still."),
      h("form", { onsubmit }, h("label", "Name", field), h("button.primary", "Start")),
    );
    field.focus();
  }

  start(name, left = COUNTDOWN_S) {
    this.name = name;
    const count = [h("p.count", String(left)), h("p.note", "Get ready, and keep still.")];
    const go = [
      h("p.figure", "Do it three times"),
      h("p.note", "Pause for a second between them. Then keep still until the shape appears."),
    ];
    this.enter(left > 1 ? "counting" : "listening", left ? count : go);
    if (left) this.timer = setTimeout(() => this.start(name, left - 1), 1000);
    // The last second is listened to as well, so that the first repetition begins from stillness.
    if (left === 1) this.listen();
  }

  listen() {
    this.earlier = this.latest;
    this.send({ command: "teach", name: this.name }).catch((error) =>
      this.ask(this.name, error.message),
    );
  }

  showLearned({ examples, warnings }) {
    this.shape = h(".stack");
    this.enter(
      "learned",
      h("p.figure", `Learned from ${plural(examples, "example")}`),
      this.shape,
      warnings.map((warning) => h("p.notice", warning)),
      h("p.note", "Close this and try it: the counter should tick."),
    );
  }
}
