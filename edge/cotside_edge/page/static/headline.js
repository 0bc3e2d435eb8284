// What the banner says: its `look`, a `heading`, a `detail`, and a line of `advice`.

import { unwatchedParts } from "./coverage.js";
import {
  capital,
  clock,
  counted,
  day,
  duration,
  eventLength,
  fewOf,
  moment,
  percent,
  rhythmName,
  roughly,
  sourceName,
} from "./format.js";
import { damage } from "./problems.js";
import { allEvents, endOf, isLive, nowS, state } from "./state.js";

// How long after an event's end its alarm may still be raised, as when the analysis catches up.
const LATE_ALARM_S = 30;
// A rhythm is stored only now and then while it lasts.
const RECENT_RHYTHM_S = 45;

const joined = (...parts) => parts.filter(Boolean).join(" · ");
const standing = () => allEvents().filter((event) => event.verdict !== "rejected");

const mayLackSeizures = () => damage().some((each) => each.hides_seizures);

function unwatchedText() {
  const parts = unwatchedParts();
  return parts.length ? `Unwatched: ${parts.join(", ")}` : "";
}

// For a banner whose heading is taken by something more urgent.
function blindness({ reason, advice }) {
  const what = reason ? capital(reason) : unwatchedText();
  return [what, advice].filter(Boolean).join(". ");
}

function seizureWords(status) {
  const { event } = status;
  let detail = "";
  if (event) {
    // Time that nobody saw does not count as seizure.
    const length =
      status.probability === null
        ? `At least ${duration(event.duration_s)}`
        : duration(Math.max(event.duration_s, nowS() - event.onset_s));
    detail = joined(length, sourceName(event.source), fewOf(event.channels));
  }
  return { look: "seizure", heading: "SEIZURE", detail, advice: blindness(status) };
}

function unansweredWords(alarm, status) {
  const words = { look: "seizure", advice: blindness(status) };
  if (alarm.kind !== "seizure") {
    return { ...words, heading: alarm.title, detail: capital(alarm.message) };
  }
  const event = allEvents().findLast(
    (each) => each.onset_s <= alarm.since_s && alarm.since_s <= endOf(each) + LATE_ALARM_S,
  );
  const unseen = alarm.ending === "unknown" ? "end not seen" : "";
  const length = event ? eventLength({ ...event, ending: alarm.ending ?? event.ending }) : unseen;
  const detail = joined("Not acknowledged", length, sourceName(event?.source));
  return { ...words, heading: `Seizure ${moment(alarm.since_s)}`, detail };
}

function history() {
  if (mayLackSeizures()) return "Earlier seizures may be missing: see Events";
  const last = standing().at(-1);
  if (!last) {
    return state.recording?.start ? `Running since ${day(0)} ${clock(0, { seconds: false })}` : "";
  }
  if (last.ending === "seen") return `Last seizure ended ${roughly(nowS() - endOf(last))} ago`;
  return `Last seizure ${moment(last.onset_s)}: ${eventLength(last)}`;
}

function rhythmAdvice() {
  const last = state.log.rhythms.at(-1);
  if (last?.kind !== "periodic" || nowS() - endOf(last) > RECENT_RHYTHM_S) return "";
  return `${rhythmName(last)} in ${last.channel}: look at the EEG`;
}

function quietWords(status) {
  const detail = joined(unwatchedText(), history());
  const advice = status.advice || rhythmAdvice();
  return { look: "no_seizure", heading: "No seizure detected", detail, advice };
}

function reviewWords(status) {
  const { time_s: totalS, judged_s: judgedS, watched_s: watchedS } = status;
  const events = standing();
  const rejected = allEvents().length - events.length;
  const periodic = state.log.rhythms.filter((each) => each.kind === "periodic").length;
  const detail = joined(
    `Finished recording of ${duration(totalS)}`,
    `${percent(judgedS === null ? null : judgedS / totalS)} could be judged`,
    Number.isFinite(watchedS) && `${percent(watchedS / totalS)} on both sides`,
    rejected && `${rejected} rejected`,
    periodic && counted(periodic, "periodic rhythm"),
  );
  const lack = mayLackSeizures() ? "Seizures may be missing" : "The record is damaged";
  const advice = joined(damage().length && `${lack}: see Events`, capital(status.unwatched ?? ""));
  const words = { look: "review", detail, advice };
  const cannotTell = { ...words, look: "unknown", heading: "Cannot tell" };
  if (state.logError) return { ...cannotTell, advice: "The events cannot be read" };
  if (!state.hasLog) return { ...words, heading: "Loading" };
  if (events.length) {
    const total = duration(events.reduce((sum, event) => sum + event.duration_s, 0));
    const bound = events.some((event) => event.ending === "unknown") ? "at least " : "";
    return { ...words, heading: `${counted(events.length, "seizure")}, ${bound}${total}` };
  }
  if (!judgedS || status.is_conclusive === false || mayLackSeizures()) return cannotTell;
  return { ...words, heading: "No seizure detected" };
}

function lostWords(status) {
  const hasClock = status?.time_s && isLive() && state.recording?.start;
  const since = hasClock ? ` since ${clock(status.time_s)}` : "";
  const during = status?.state === "seizure" ? ", during a seizure" : "";
  const detail = `Cannot tell: nothing from the box${since}${during}. Retrying.`;
  const advice = isLive() ? "Check the box's power and network." : "";
  return { look: "lost", heading: "No connection", detail, advice };
}

export function headline() {
  const { status } = state;
  if (state.lost) return lostWords(status);
  if (!status) return { look: "starting", heading: "Connecting", detail: "", advice: "" };
  if (status.state === "review") return reviewWords(status);
  if (status.state === "seizure") return seizureWords(status);
  const urgent = status.alarms.find((alarm) => alarm.priority === "high" && !alarm.acknowledged);
  if (urgent && !status.stale) return unansweredWords(urgent, status);
  if (status.state === "no_seizure") return quietWords(status);
  const detail = capital(status.reason ?? "");
  return { look: "unknown", heading: "Cannot tell", detail, advice: status.advice };
}
