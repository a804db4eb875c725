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

const titles = views.map((view) => view.title);
const top = h(".top", header, h(".picker", picker(titles, 0, show)));
document.body.append(h("", top, notice && h("p.notice", notice), main));
if (views.length) show(0);
