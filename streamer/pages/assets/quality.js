// How much data there was, and how much was missing or left out.
import { facts, h, section } from "./dom.js";
import { duration, number, percent, sum } from "./format.js";

export function qualitySection({ days, quality = {} }) {
  const closed = days.filter((day) => day.status !== "open");
  const daysThatAre = (...statuses) => closed.filter((day) => statuses.includes(day.status)).length;
  const wornMinutes = (some) => sum(some.map((day) => day.worn_minutes));
  const hasDays = daysThatAre("complete") > 0 || closed.length > 2;
  const hasImu = quality.has_imu;
  const figures = facts([
    ["Worn", days.length > 0 && duration(60 * wornMinutes(days))],
    ["Share of each day", hasDays && percent(wornMinutes(closed) / (1440 * closed.length))],
    ["Complete days", hasDays && number(daysThatAre("complete"))],
    ["Partly worn", hasDays && number(daysThatAre("partial"))],
    ["Unworn or missing", hasDays && number(daysThatAre("unworn", "missing"))],
    ["Samples", quality.samples > 0 && number(quality.samples)],
    ["Gaps", hasImu && number(quality.gaps)],
    ["Time in gaps", quality.gaps > 0 && duration(quality.gap_s)],
    ["Skipped rows", "skipped_rows" in quality && number(quality.skipped_rows)],
  ]);
  const lede =
    hasImu && "A gap is a silence of more than a second. Nothing that was found spans one.";
  return section("quality", "Data quality", lede, h(".card.table", figures));
}
