// Times and numbers in words.

import { nowS, state } from "./state.js";

export const UNKNOWN = "n/a";
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

// It keeps a round time from being shown as the second before it.
const NUDGE_S = 0.003;
// No oscillator is this far off.
const MOST_DRIFT = 0.1;

const two = (number) => String(Math.floor(number)).padStart(2, "0");

// The box's own table dates every second, so that neither a board's drift nor the viewer's time
// zone can shift one. The events' answer has the newest.
const table = () => state.log.clock ?? state.recording?.clock;
const heldAt = (list, timeS) => list.findLast((each) => each.time_s <= timeS) ?? list[0];

// The local time at the cot, as if it were UTC; or the time since the start, if there is no clock.
function shownS(timeS) {
  if (!table()) return timeS;
  const piece = heldAt(table().pieces, timeS);
  const passedS = timeS - piece.time_s;
  const offsetS = heldAt(table().zones, timeS)?.offset_s ?? 0;
  return piece.utc_s + passedS * (passedS > 0 ? piece.rate : 1) + offsetS;
}

// The moments of a span at which the clock shows a multiple of `everyS`.
export function roundTimes(startS, stopS, everyS) {
  const changesS = [...(table()?.pieces ?? []), ...(table()?.zones ?? [])].map((e) => e.time_s);
  const within = [...new Set(changesS)].filter((each) => each > startS && each < stopS);
  const edgesS = [startS, ...within.sort((a, b) => a - b), stopS];
  const spans = edgesS.slice(1).map((lastS, at) => {
    const piece = table()?.pieces.findLast((each) => each.time_s <= edgesS[at]);
    return { firstS: edgesS[at], lengthS: lastS - edgesS[at], rate: piece?.rate ?? 1 };
  });
  const odd = spans.filter((each) => Math.abs(each.rate - 1) > MOST_DRIFT);
  if (odd.reduce((sum, each) => sum + each.lengthS, 0) > (stopS - startS) / 2) {
    // An emulated board that ran faster than the clock. Its own seconds make the scale.
    const first = Math.ceil(startS / everyS);
    return Array.from({ length: stopS / everyS - first + 1 }, (_, at) => (first + at) * everyS);
  }
  const found = [];
  for (const { firstS, lengthS, rate } of spans) {
    const [fromS, passedS] = [shownS(firstS), rate * lengthS];
    const first = Math.ceil((fromS - 0.002) / everyS);
    for (let count = first; count * everyS <= fromS + passedS; count++) {
      const timeS = Math.max(firstS, firstS + (count * everyS - fromS) / (rate || 1));
      if (!found.length || (timeS - found.at(-1)) * rate > everyS / 4) found.push(timeS);
    }
  }
  return found;
}

// The zone that held at a moment, such as "Europe/Dublin, UTC+01:00"; empty if it is not known.
export const zone = (timeS) => heldAt(table()?.zones ?? [], timeS)?.text ?? "";

// Its offset, but only where that is not the present one.
export function otherOffset(timeS) {
  const [then, now] = [timeS, nowS()].map((each) => zone(each).split(", ").at(-1));
  return then === now ? "" : then;
}

export const isClockUnset = (timeS) =>
  Boolean(table()?.unset.some((each) => (each.stop_s ?? Infinity) > timeS && each.start_s <= timeS));

// The time of day, or the time since the start if the recording does not say when that was.
export function clock(timeS, { seconds = true } = {}) {
  const total = Math.floor(shownS(timeS + NUDGE_S));
  const hours = table() ? (((total / 3600) % 24) + 24) % 24 : total / 3600;
  const rest = ((total % 3600) + 3600) % 3600;
  return `${two(hours)}:${two(rest / 60)}${seconds ? `:${two(rest % 60)}` : ""}`;
}

export function day(timeS) {
  if (!table()) return "";
  const date = new Date(shownS(timeS + NUDGE_S) * 1000);
  return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
}

export function duration(seconds) {
  const whole = Math.round(seconds);
  if (whole < 60) return `${whole} s`;
  if (whole < 3600) return `${Math.floor(whole / 60)} min${whole % 60 ? ` ${whole % 60} s` : ""}`;
  const minutes = Math.floor((whole % 3600) / 60);
  return `${Math.floor(whole / 3600)} h${minutes ? ` ${minutes} min` : ""}`;
}

// Whole minutes after the first, so that it does not tick.
export const roughly = (seconds) =>
  duration(seconds < 60 ? Math.max(0, seconds) : Math.floor(seconds / 60) * 60);

// When something happened, in words that cannot pass for a time of day while none is known.
export function moment(timeS) {
  if (!state.recording?.start) return `${roughly(nowS() - timeS)} ago`;
  const date = day(timeS) === day(nowS()) ? "" : `, ${day(timeS)}`;
  return `at ${clock(timeS, { seconds: false })}${date}`;
}

export const eventLength = ({ duration_s: durationS, ending }) =>
  ending === "unknown" ? `at least ${duration(durationS)}, end not seen` : duration(durationS);

export const countdown = (seconds) =>
  `${Math.floor(Math.ceil(seconds) / 60)}:${two(Math.ceil(seconds) % 60)}`;

export const amount = (value, unit, digits = 0) =>
  Number.isFinite(value) ? `${value.toFixed(digits)} ${unit}`.trim() : UNKNOWN;

export const percent = (share) => amount(Number.isFinite(share) ? share * 100 : null, "%");
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export function fewOf(names, most = 3) {
  const more = names.length > most ? ` +${names.length - most}` : "";
  return names.slice(0, most).join(", ") + more;
}

export const sourceName = (source) => source?.name ?? "";

export function rhythmName({ kind, rate_hz: rateHz }) {
  const what = kind === "artefact" ? "Probable artefact" : "Periodic rhythm";
  return rateHz ? `${what} of ${rateHz.toFixed(1)} Hz` : what;
}
