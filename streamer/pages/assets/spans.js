// Spans of time, which are [start, end, ...], and how to draw many of them in little room.

// Stretches narrower than this, in pixels, blur into one another.
const CELL_WIDTH = 5;

export const overlaps = (span, range) => span[1] > range[0] && span[0] < range[1];

export const lengthOf = ([start, end]) => end - start;

/** The `count` greatest spans by `size`, in order of time. */
export const greatest = (spans, count, size = lengthOf) =>
  [...spans]
    .sort((a, b) => size(b) - size(a) || b[0] - a[0])
    .slice(0, count)
    .sort((a, b) => a[0] - b[0]);

/** The span that holds all these, or null. */
export function cover(spans) {
  if (!spans.length) return null;
  return spans
    .reduce(([start, end], span) => [Math.min(start, span[0]), Math.max(end, span[1])])
    .slice(0, 2);
}

export const clip = (span, range) => [Math.max(span[0], range[0]), Math.min(span[1], range[1])];

/** Call `paint(left, width)` for the spans on show. */
export function eachVisible(spans, { range, x }, paint) {
  let painted = -Infinity;
  for (const span of spans) {
    if (!overlaps(span, range)) continue;
    const [left, right] = clip(span, range).map(x);
    // A month has a hundred occurrences to a pixel, and one of them is enough to show.
    if (right - painted < 0.5) continue;
    paint(left, right - left);
    painted = right;
  }
}

/**
 * The items' stretches within `range`, as [start, end, item], to be drawn `width` pixels wide.
 * If many are too narrow to see, each few pixels go to the item that took most of their time.
 */
export function visibleStretches(items, range, width) {
  const all = items.flatMap((item) =>
    item.stretches
      .filter((span) => overlaps(span, range))
      .map((span) => [...clip(span, range), item]),
  );
  const cellS = (lengthOf(range) * CELL_WIDTH) / width;
  const narrow = all.filter((span) => lengthOf(span) < cellS);
  if (4 * narrow.length <= all.length) return all;

  // The cells are fixed in time, so that the picture does not flicker while it is dragged.
  const cells = new Map();
  for (const [start, end, item] of all) {
    for (let index = Math.floor(start / cellS); index * cellS < end; index++) {
      const part = clip([start, end], [index * cellS, (index + 1) * cellS]);
      const cell = cells.get(index) ?? { span: part, seconds: new Map() };
      cell.span = cover([cell.span, part]);
      cell.seconds.set(item, (cell.seconds.get(item) ?? 0) + lengthOf(part));
      cells.set(index, cell);
    }
  }
  const joined = [];
  for (const [, { span, seconds }] of [...cells].sort((a, b) => a[0] - b[0])) {
    const [item] = [...seconds].reduce((a, b) => (b[1] > a[1] ? b : a));
    const last = joined.at(-1);
    if (last?.[2] === item && span[0] - last[1] < cellS / CELL_WIDTH) last[1] = span[1];
    else joined.push([...span, item]);
  }
  return joined;
}
