// Building elements. Strings only ever become text nodes or attribute values, never markup.

export const GREY = "--tint-7";

/** `h("p.note", {title: "t", onclick: f}, "text", child)`; children that are not there are skipped. */
export function h(selector, ...content) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag || "div");
  if (classes.length) element.classList.add(...classes);
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style")
      Object.entries(value).forEach((rule) => element.style.setProperty(...rule));
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  return fill(element, content);
}

export function fill(element, ...content) {
  const children = content.flat(Infinity).filter((child) => child != null && child !== false);
  element.replaceChildren(...children);
  return element;
}

export function section(id, heading, lede, ...content) {
  return h("section", { id }, h("h2", heading), lede && h("p.lede", lede), content);
}

/** Pairs of a label and its value; a pair with no value is left out. */
export function facts(pairs) {
  const known = pairs.filter(([, value]) => value != null && value !== false);
  return h(
    "dl.facts",
    known.map(([label, value]) => h("", h("dt", label), h("dd", String(value)))),
  );
}

/** The first few items, and a fold with the rest; `place` remembers whether that is open. */
export function folded(items, shown, noun, place, list) {
  if (items.length <= shown + 1) return list(items);
  const ontoggle = (event) => (place[noun] = event.target.open);
  const summary = h("summary", `${items.length - shown} more ${noun}`);
  const rest = h("details", { open: place[noun], ontoggle }, summary, list(items.slice(shown)));
  return [list(items.slice(0, shown)), rest];
}

export function titleOf({ name, kind, id, description, isRetired }) {
  const remark = isRetired ? "retired" : description;
  return name ?? `${kind} ${id}${remark ? ` (${remark})` : ""}`;
}

export const tint = (item) => ({ "--tint": `var(${item.colour})` });

export const badge = (item) => h("span.badge", { style: tint(item) }, item.id);

/** What the colours mean. A description is cut to its first words, and the grey items share one. */
export function legend(items) {
  const grey = items.filter((item) => item.colour === GREY);
  const entry = (item) =>
    h("span", badge(item), h("bdi", item.name ?? item.description?.split(",")[0] ?? "retired"));
  const rest = grey.some((item) => item.isRetired) ? "rarer or retired" : "rarer";
  return h(
    ".legend",
    items.filter((item) => grey.length === 1 || !grey.includes(item)).map(entry),
    grey.length > 1 && entry({ id: `+${grey.length}`, colour: GREY, name: rest }),
  );
}

/** Its id, its name and its description, which stands in for a missing name. `edit` is optional. */
export function itemHeading(item, edit) {
  const title = item.name
    ? h("h3", h("bdi", item.name))
    : h("h3.unnamed", item.description ?? "Not named yet");
  const button =
    edit &&
    h("button.quiet", { "aria-label": `Edit ${item.id}`, onclick: () => edit(item) }, "Edit");
  return [
    h(".item", badge(item), title, button),
    item.name && item.description && h("p.note", item.description),
  ];
}
