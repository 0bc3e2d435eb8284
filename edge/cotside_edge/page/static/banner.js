// What is read from across the room: the state, the alarms, and the two buttons that answer them.

import { act } from "./api.js";
import { byId, html, render, setText } from "./dom.js";
import {
  capital,
  clock,
  countdown,
  counted,
  day,
  duration,
  fewOf,
  percent,
  sourceName,
} from "./format.js";
import { isMuted, sound, startSound } from "./sound.js";
import { allEvents, endOf, nowS, on, state } from "./state.js";

const MARKS = { high: "!!!", medium: "!!", low: "!" };
const SILENCE_S = 120;
const SILENCE_CHOICES_S = [60, 120, 300, 600, 1800];

// The box cannot be told of this one, so the page remembers it itself.
let lossAcknowledged = false;

const isFrozen = () => state.lost || Boolean(state.status?.stale);
const standing = () => allEvents().filter((event) => event.verdict !== "rejected");

function seizureDetail(event, reason) {
  if (!event) return "";
  const parts = [
    duration(Math.max(event.duration_s, nowS() - event.onset_s)),
    sourceName(event.source),
    reason ? `signal lost: ${reason}` : fewOf(event.channels),
  ];
  return parts.filter(Boolean).join(" · ");
}

function quietDetail() {
  const last = standing().at(-1);
  if (!last) return `Recording since ${day(0)} ${clock(0, { seconds: false })}`;
  const agoS = Math.max(0, nowS() - endOf(last));
  return `Last seizure ended ${duration(agoS < 60 ? agoS : Math.floor(agoS / 60) * 60)} ago`;
}

function reviewWords({ time_s: totalS, judged_s: judgedS }) {
  const events = standing();
  const seizureS = events.reduce((sum, event) => sum + event.duration_s, 0);
  const found = events.length
    ? `${counted(events.length, "seizure")}, ${duration(seizureS)}`
    : null;
  const rejected = allEvents().length - events.length;
  const parts = [
    `Finished recording of ${duration(totalS)}`,
    `${percent(judgedS === null ? null : judgedS / totalS)} could be judged`,
    rejected ? `${rejected} rejected` : null,
  ];
  const none = judgedS ? "No seizure detected" : "Cannot tell";
  const heading = state.recording ? (found ?? none) : "Loading";
  return ["review", heading, parts.filter(Boolean).join(" · ")];
}

function words() {
  const { status } = state;
  if (state.lost) {
    const since = status?.time_s && state.recording?.live ? ` since ${clock(status.time_s)}` : "";
    const during = status?.state === "seizure" ? ", during a seizure" : "";
    return [
      "lost",
      "No connection",
      `Cannot tell: nothing from the box${since}${during}. Retrying.`,
    ];
  }
  if (!status) return ["starting", "Connecting", ""];
  if (status.state === "review") return reviewWords(status);
  if (status.state === "seizure")
    return ["seizure", "SEIZURE", seizureDetail(status.event, status.reason)];
  if (status.state === "no_seizure") return ["no_seizure", "No seizure detected", quietDetail()];
  return ["unknown", "Cannot tell", capital(status.reason ?? "")];
}

// Unanswered ones first, so that the one which Acknowledge answers is always in sight.
const orderedAlarms = () =>
  (state.status?.alarms ?? []).toSorted((a, b) => a.acknowledged - b.acknowledged);

function alarmItem(alarm) {
  const notes = [
    alarm.active ? null : `over, from ${clock(alarm.since_s, { seconds: false })}`,
    alarm.acknowledged ? "acknowledged" : alarm.silenced ? "silenced" : null,
  ].filter(Boolean);
  const text = capital(alarm.message) + (notes.length ? ` (${notes.join(", ")})` : "");
  const marks = { "data-priority": alarm.priority, "data-acknowledged": alarm.acknowledged };
  return html("li", { class: "alarm", title: text, ...marks }, `${MARKS[alarm.priority]} ${text}`);
}

function showAlarms(live) {
  const alarms = orderedAlarms();
  const none = live && !isFrozen() ? "No alarms" : "";
  render(byId("alarms"), [alarms, none], () =>
    alarms.length ? alarms.map(alarmItem) : [html("li", { class: "none" }, none)],
  );
  render(byId("health-alarms"), alarms, () => alarms.map(alarmItem));
  byId("alarms").hidden = state.status?.state === "review";

  lossAcknowledged &&= isFrozen();
  const unanswered = isFrozen() ? !lossAcknowledged : alarms.some((alarm) => !alarm.acknowledged);
  byId("acknowledge").hidden = !(live && unanswered);
  const urgent = alarms.some((alarm) => alarm.priority === "high" && !alarm.acknowledged);
  byId("banner").dataset.urgent = urgent && !isFrozen();

  const asked = state.status?.sounding ?? null;
  const whileFrozen = lossAcknowledged ? null : asked === "high" ? "high" : "medium";
  sound(live ? (isFrozen() ? whileFrozen : asked) : null);
  byId("enable-sound").hidden = !(live && isMuted());
}

const usualSilenceS = () => Math.min(SILENCE_S, state.status.longest_silence_s);

function showSilence() {
  const button = byId("silence");
  button.hidden = isFrozen() || !state.status?.longest_silence_s;
  if (button.hidden) return;
  const leftS = state.status.silence_left_s;
  button.dataset.running = leftS > 0;
  const text = leftS > 0 ? `Silent ${countdown(leftS)}` : `Silence ${duration(usualSilenceS())}`;
  setText(button.querySelector("span"), text);
}

function show() {
  const { status, recording } = state;
  const [name, heading, detail] = words();
  byId("banner").dataset.state = name;
  byId("banner-icon").setAttribute("href", `#i-${name === "starting" ? "unknown" : name}`);
  setText(byId("state"), heading);
  setText(byId("detail"), detail);
  const live = Boolean(status?.time_s) && status.state !== "review";
  const frozen = isFrozen() && Boolean(status?.time_s);
  document.body.dataset.frozen = frozen;
  byId("not-live").hidden = !frozen;
  const simulated = recording?.simulated || status?.simulated;
  byId("simulated").hidden = !simulated;
  setText(byId("title"), recording?.title ?? "");
  const timeS = live ? nowS() : 0;
  const hasClock = recording && !frozen && (live || recording.start);
  setText(byId("clock"), hasClock ? `${day(timeS)} ${clock(timeS)}` : "");
  const title = [heading, simulated && "simulated", recording?.title, "Cotside"].filter(Boolean);
  if (document.title !== title.join(" · ")) document.title = title.join(" · ");
  showAlarms(live);
  showSilence();
}

function acknowledge() {
  const alarm = orderedAlarms()[0];
  if (isFrozen()) lossAcknowledged = true;
  else if (alarm) act("alarms/acknowledge", { kind: alarm.kind });
  show();
}

function silenceFor(durationS) {
  byId("silence-dialog").close();
  act("alarms/silence", { duration_s: durationS });
}

function silence() {
  if (!state.status.silence_left_s) return silenceFor(usualSilenceS());
  const choices = SILENCE_CHOICES_S.filter((each) => each <= state.status.longest_silence_s);
  byId("silences").replaceChildren(
    ...choices.map((each) => html("button", { click: () => silenceFor(each) }, duration(each))),
  );
  byId("silence-dialog").showModal();
}

export function startBanner() {
  byId("acknowledge").addEventListener("click", acknowledge);
  byId("silence").addEventListener("click", silence);
  byId("end-silence").addEventListener("click", () => silenceFor(0));
  startSound(show);
  on("status connection recording log", show);
}
