// The report's entry point: it draws the views that the file holds.
import { fill, h } from "./dom.js";
import { prepare } from "./model.js";
import { fillHeader, picker, sections } from "./page.js";

const { views, notice } = JSON.parse(document.getElementById("data").textContent);
const [header, main] = [h("header"), h("main")];

function show(index) {
  const view = prepare(views[index]);
  fillHeader(header, view);
  fill(main, sections(view, {}));
}

const hint = h(
  "footer.note",
  "To name something that a state holds: ",
  h("code", "wristwise name m1 curl"),
  ", or use the live page.",
);
const menu = picker(
  views.map((view) => view.title),
  0,
  show,
);
document.body.append(
  h("", h(".picker", menu), header, notice && h("p.notice", notice), main, hint),
);
if (views.length) show(0);
