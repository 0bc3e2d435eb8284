// The list of events and notes, newest first, and the dialog that adds a note.

import { act, post } from "./api.js";
import { byId, html, icon, openDialog, render, setText } from "./dom.js";
import {
  clock,
  counted,
  day,
  duration,
  eventLength,
  fewOf,
  otherOffset,
  rhythmName,
  sourceName,
} from "./format.js";
import { allEvents, announce, eventInView, nowS, on, state } from "./state.js";

const PAGE_LENGTH = 60;
// For a screen without a keyboard.
const PHRASES = [
  "Phenobarbital given",
  "Levetiracetam given",
  "Midazolam given",
  "Clinical seizure seen",
  "Care or handling",
  "Patting",
  "Suction",
  "Feeding",
  "Electrodes adjusted",
];

let shownCount = PAGE_LENGTH;
let noteTarget = null;

function askForNote(heading, target) {
  noteTarget = target;
  setText(byId("note-heading"), heading);
  setText(byId("note-dialog").querySelector(".error"), "");
  byId("note-text").value = "";
  openDialog("note-dialog");
}

function addNote() {
  const { review } = state;
  const timeS = review ? Math.min(nowS(), (review.startS + review.stopS) / 2) : nowS();
  askForNote(`Note at ${clock(timeS)}${review ? ", on the EEG shown" : ""}`, { time_s: timeS });
}

// The dialog stays open until the box has stored the note, so that none is lost.
async function saveNote(event) {
  event.preventDefault();
  event.submitter.disabled = true;
  try {
    await post("notes", { ...noteTarget, text: byId("note-text").value.trim() });
    byId("note-dialog").close();
  } catch (error) {
    setText(byId("note-dialog").querySelector(".error"), `Not saved: ${error.message}`);
  } finally {
    event.submitter.disabled = false;
  }
}

function opener(timeS, what, details) {
  const date = day(timeS) === day(nowS()) ? null : day(timeS);
  return html(
    "button",
    { class: "open", click: () => announce("open", { onsetS: timeS }) },
    html("time", {}, clock(timeS)),
    html("span", { class: "what" }, what),
    html("small", {}, [date, otherOffset(timeS), ...details].filter(Boolean).join(" · ")),
  );
}

const choice = (label, symbol, attributes) =>
  html(
    "button",
    { class: "choice", "aria-label": label, title: label, ...attributes },
    icon(symbol),
    html("span", {}, label),
  );

function seizureRow({ timeS, what, where, verdict, current }) {
  // A second tap takes a verdict back.
  const judge = (label, symbol, word) =>
    choice(label, symbol, {
      "aria-pressed": verdict === word,
      click: () =>
        act("verdicts", { onset_s: timeS, verdict: verdict === word ? "unreviewed" : word }),
    });
  const note = () =>
    askForNote(`Note on the event at ${clock(timeS)}`, { time_s: timeS, event_onset_s: timeS });
  return html(
    "li",
    { class: "seizure", "data-verdict": verdict, "aria-current": current },
    opener(timeS, what, [verdict, where]),
    judge("Confirm", "check", "confirmed"),
    judge("Reject", "cross", "rejected"),
    choice("Note", "note", { click: note }),
  );
}

// The last that was heard of a seizure under way is not its end.
const lengthOf = (event) => eventLength(event.ongoing ? { ...event, ending: "unknown" } : event);

function entries() {
  const current = eventInView();
  const seizures = allEvents().map((event) => ({
    timeS: event.onset_s,
    what: event.ongoing && !state.lost ? "Seizure, now" : `Seizure, ${lengthOf(event)}`,
    where: sourceName(event.source) || fewOf(event.channels, 2),
    verdict: event.verdict,
    current: event.onset_s === current?.onset_s,
  }));
  const notes = state.log.notes.map((note) => ({
    timeS: note.time_s,
    what: note.text,
    kind: note.event_onset_s === null ? "note" : "note on the event",
  }));
  const marks = state.log.annotations.map((each) => ({
    timeS: Math.max(0, each.onset_s),
    what: each.text,
    kind: "from the file",
  }));
  const rhythms = state.log.rhythms.map((each) => ({
    timeS: each.onset_s,
    what: `${rhythmName(each)}, ${duration(each.duration_s)}`,
    kind: `${each.channel} · ${each.reason}`,
  }));
  return [...seizures, ...rhythms, ...notes, ...marks].sort((a, b) => b.timeS - a.timeS);
}

function showMore() {
  shownCount += 4 * PAGE_LENGTH;
  show();
}

function remark(count) {
  if (state.logError) return `The events cannot be read: ${state.logError}`;
  if (!state.hasLog) return "Loading";
  if (state.log.problems.some((each) => each.hides_seizures)) return count ? null : "Cannot tell.";
  return count ? null : "No events or notes.";
}

function rows([shown, hiddenCount, said]) {
  const more = html(
    "li",
    {},
    html("button", { class: "more", click: showMore }, `Show older (${hiddenCount})`),
  );
  const noteRow = ({ timeS, what, kind }) =>
    html("li", { class: "note" }, opener(timeS, what, [kind]));
  return [
    ...(said ? [html("li", { class: "empty" }, said)] : []),
    ...shown.map((each) => (each.verdict ? seizureRow(each) : noteRow(each))),
    ...(hiddenCount ? [more] : []),
  ];
}

function show() {
  if (!state.recording) return;
  const all = entries();
  const hiddenCount = Math.max(0, all.length - shownCount);
  render(
    byId("event-list"),
    [all.slice(0, shownCount), hiddenCount, remark(all.length), day(nowS())],
    rows,
  );
  const open = all.filter((each) => "verdict" in each && each.verdict === "unreviewed").length;
  setText(byId("event-count"), open ? `${open} to review` : "");
  const tab = document.querySelector('nav [data-tab="events"]');
  setText(tab, open ? `Events (${open})` : "Events");
  tab.setAttribute("title", `${counted(open, "event")} to review`);
}

export function startEvents() {
  const field = byId("note-text");
  const add = (phrase) => (field.value = [field.value.trim(), phrase].filter(Boolean).join("; "));
  byId("phrases").append(
    ...PHRASES.map((each) => html("button", { type: "button", click: () => add(each) }, each)),
  );
  byId("add-note").addEventListener("click", addNote);
  byId("note-dialog").addEventListener("submit", saveNote);
  on("status connection log review", show);
}
