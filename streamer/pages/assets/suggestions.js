// The few things that are most worth a name, each with a moment at which to recall what it was.
import { badge, h, section } from "./dom.js";
import { duration, number, plural } from "./format.js";
import { greatest, lengthOf } from "./spans.js";

const SUGGESTIONS = 4;
// A pattern that has taken less time than this may have been a one-off.
const SPECIFIC_S = 300;

const isSpecific = ({ everyday, seconds }) => !everyday && seconds >= SPECIFIC_S;

export function suggestionsSection(view, { edit, focus }) {
  const unnamed = (items) => items.filter((item) => !item.name && !item.is_continuous);
  const motifs = unnamed(view.motifs);
  // Something specific gains most from a name. Resting and walking already say what they are.
  const activities = unnamed(view.activities)
    .filter(({ everyday, seconds }) => seconds >= 60 && !["resting", "walking"].includes(everyday))
    .sort((a, b) => isSpecific(b) - isSpecific(a));
  const motifCount = Math.min(
    motifs.length,
    Math.max(SUGGESTIONS / 2, SUGGESTIONS - activities.length),
  );
  const chosen = [...activities.slice(0, SUGGESTIONS - motifCount), ...motifs.slice(0, motifCount)];
  if (!chosen.length) return null;

  const card = (item) => {
    const { title, amount, example } =
      item.kind === "Motif" ? aboutMotif(item) : aboutActivity(item);
    const days = view.worn.length > 2 && item.days > 0 ? `, on ${plural(item.days, "day")}` : "";
    const show = () => focus(example.span[0], example.span[1]);
    return h(
      ".card.suggestion",
      h(".item", badge(item), h("p.unnamed", title)),
      h("p.note", amount + days),
      example.span &&
        h(
          "button.link",
          { onclick: show },
          `${view.clock.moment(example.span[0], false)} · ${example.text}`,
        ),
      edit && h("button", { onclick: () => edit(item) }, "Name it"),
    );
  };
  const how = !edit && [" If a state holds it: ", h("code", `wristwise name ${chosen[0].id} NAME`)];
  const lede = ["Recall what you were doing at the time shown, and name it.", how];
  return section("suggestions", "Worth naming", lede, h(".cards.narrow", chosen.map(card)));
}

function aboutActivity({ description, seconds, stretches }) {
  const [span] = greatest(stretches, 1);
  const text = span && duration(lengthOf(span));
  return { title: description, amount: duration(seconds), example: { span, text } };
}

function aboutMotif({ duration_s, count, bouts, occurrences }) {
  const [bout] = greatest(bouts, 1, (each) => each[2]);
  return {
    title: `A movement of ${duration(duration_s)}`,
    amount: plural(count, "repetition"),
    example: {
      span: bout ?? occurrences.at(-1),
      text: bout ? `${number(bout[2])} in a row` : "once",
    },
  };
}
