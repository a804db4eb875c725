// Numbers, durations and times as people read them.

export const HOUR = 3600;
export const DAY = 86400;

export const number = (value) => Math.round(value).toLocaleString("en");
export const compact = (value) => value.toLocaleString("en", { notation: "compact" });
export const percent = (share) =>
  share > 0 && share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`;
export const plural = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

const two = (value) => String(Math.floor(value)).padStart(2, "0");
export const timeOfDay = (minute) => `${two(minute / 60)}:${two(minute % 60)}`;

export function duration(seconds) {
  if (seconds < 10) return `${seconds.toFixed(1)} s`;
  if (seconds < 90) return `${Math.round(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  if (minutes < 60) return `${minutes} min`;
  if (seconds >= 2 * DAY) return plural(Math.round(seconds / DAY), "day");
  return `${Math.floor(minutes / 60)} h` + (minutes % 60 ? ` ${minutes % 60} min` : "");
}

/** Format a Date whose UTC fields hold a wall-clock time. */
export const wallDate = (date, fields) =>
  date.toLocaleDateString("en-GB", { timeZone: "UTC", ...fields });

function zoneFormat(timeZone) {
  try {
    return new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  } catch {
    return zoneFormat("UTC");
  }
}

const TICK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800]
  .concat([1, 2, 3, 6, 12].map((hours) => hours * HOUR))
  .concat([1, 2, 4, 7, 14, 28, 91, 182, 364, 1820].map((days) => days * DAY));

/** Tells stream time: on the wearer's wall clock, or from the start if the stream has no date. */
export class Clock {
  constructor(isDated, zone) {
    this.isDated = isDated;
    this.format = zoneFormat(isDated ? zone : "UTC");
    this.zone = this.format.resolvedOptions().timeZone;
  }

  offset(time) {
    const [, sign, hours, minutes] =
      this.format.format(time * 1000).match(/([+-])(\d\d):(\d\d)/) ?? [];
    return sign ? Number(`${sign}1`) * (hours * HOUR + minutes * 60) : 0;
  }

  wall(time) {
    return new Date((time + this.offset(time)) * 1000);
  }

  /** The stream time at which the wall clock shows `wall`, in seconds as if it were UTC. */
  fromWall(wall) {
    return wall - this.offset(wall - this.offset(wall));
  }

  /** The local day that holds `time`, from midnight to midnight. */
  dayOf(time) {
    const midnight = Math.floor((time + this.offset(time)) / DAY) * DAY;
    // Where the clocks change at midnight, the next one may seem to lie before `time`.
    return [this.fromWall(midnight), Math.max(this.fromWall(midnight + DAY), time + 1)];
  }

  date(time, fields = { weekday: "short", day: "numeric", month: "short" }) {
    return this.isDated ? wallDate(this.wall(time), fields) : `Day ${Math.floor(time / DAY) + 1}`;
  }

  time(time, withSeconds = true) {
    return this.wall(time)
      .toISOString()
      .slice(11, withSeconds ? 19 : 16);
  }

  moment(time, withSeconds = true) {
    if (!this.isDated && time < DAY) return this.time(time);
    return `${this.date(time)}, ${this.time(time, withSeconds)}`;
  }

  range(start, end) {
    const fields = { day: "numeric", month: "short", year: "numeric" };
    const [first, last] = [start, end - 1e-3].map((time) => this.date(time, fields));
    if (first !== last && end - start > 0.75 * DAY) return `${first} to ${last}`;
    const times = [start, end].map((time) => this.time(time, !this.isDated || end - start < 600));
    return (this.isDated || start >= DAY ? `${first}, ` : "") + times.join(" to ");
  }

  /** At most `count` round times between start and end, as [time, label]. */
  ticks(start, end, count) {
    const step = TICK_STEPS.find((seconds) => seconds * count >= end - start) ?? end - start;
    const ticks = [];
    for (let wall = Math.ceil((start + this.offset(start)) / step) * step; ; wall += step) {
      const time = this.fromWall(wall);
      if (time > end) return ticks;
      const showsDate = step >= DAY || (wall % DAY === 0 && (this.isDated || wall > 0));
      const fields =
        step > 28 * DAY ? { month: "short", year: "numeric" } : { day: "numeric", month: "short" };
      ticks.push([
        time,
        showsDate ? this.date(time, fields) : this.time(time, !this.isDated || step < 60),
      ]);
    }
  }
}
