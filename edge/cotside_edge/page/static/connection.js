// The WebSocket to the box. Silence counts as loss, since a pulled cable closes nothing.

import { PREFIX, complain, get } from "./api.js";
import { announce, state } from "./state.js";

// The box speaks at least twice a second.
const SILENT_MS = 2200;
// A connection that has been of no use for this long is replaced.
const ABANDON_MS = 3000;
const RETRY_MS = 1000;
const RELOAD_MS = 2000;
const OPEN_EVENTS = 10;
const CHECK_MS = 200;
// Allows for two clocks that run apart.
const DRIFT = 1e-3;

let socket = null;
let heardMs = performance.now() + SILENT_MS;
let usefulMs = 0;
let quickest = null;
let revision = null;
let resumed = false;
let loading = false;
let retryAtMs = 0;
let reopenAtMs = 0;

function setLost(lost) {
  if (state.lost === lost) return;
  state.lost = lost;
  announce("connection");
}

// How much longer this message took than the quickest did: a backlog on the way.
function backlogMs(sentS) {
  const nowMs = performance.now();
  const tookMs = nowMs - sentS * 1000;
  const bestMs = quickest ? quickest.tookMs + (nowMs - quickest.atMs) * DRIFT : tookMs;
  if (tookMs <= bestMs) quickest = { tookMs, atMs: nowMs };
  return Math.max(0, tookMs - bestMs);
}

async function loadRecording() {
  const recording = await get("recording");
  const before = state.recording;
  // Another recording may be another baby: keep nothing of the last one.
  const identity = (each) => JSON.stringify([each.start, each.title, each.channels, each.live]);
  if (before && identity(before) !== identity(recording)) location.reload();
  state.recording = recording;
  if (JSON.stringify(before) !== JSON.stringify(recording)) announce("recording");
}

function retryLater(error) {
  if (error.answered) state.logError = error.message;
  retryAtMs = performance.now() + RELOAD_MS;
}

// On a live box only the last few events can still change, so days of them are fetched once.
async function loadEvents() {
  const settled = resumed && state.recording.live ? state.log.events.slice(0, -OPEN_EVENTS) : [];
  const startS = settled.length ? state.log.events[settled.length].onset_s : 0;
  const log = await get("events", { start_s: startS });
  const verdicts = new Map(log.verdicts.map((each) => [each.onset_s, each.verdict]));
  for (const event of settled) event.verdict = verdicts.get(event.onset_s) ?? "unreviewed";
  state.log = { problems: [], rhythms: [], ...log, events: [...settled, ...log.events] };
  state.hasLog = true;
  state.logError = null;
}

// Trends and EEG are shown even if the events cannot be read.
async function loadLog(wanted) {
  loading = true;
  try {
    if (!state.recording?.model || !resumed) await loadRecording();
    await loadEvents().then(() => (revision = wanted), retryLater);
    announce("log");
    if (!resumed) announce("resumed");
    resumed = true;
  } catch (error) {
    complain(error);
    retryLater(error);
    announce("log");
  }
  loading = false;
}

function receive(message) {
  if (message.type === "eeg") return announce("eeg", message);
  heardMs = performance.now() - backlogMs(message.sent_s);
  state.status = message;
  setLost(performance.now() - heardMs > SILENT_MS);
  announce("status");
  const mayLoad = message.time_s !== null && !loading && performance.now() >= retryAtMs;
  if (mayLoad && message.revision !== revision) loadLog(message.revision);
}

function drop() {
  socket.onmessage = socket.onclose = null;
  socket.close();
  socket = null;
  setLost(true);
  // A socket cannot say why it was refused; this asks for the token if that was why.
  get("status").catch(() => {});
  reopenAtMs = performance.now() + RETRY_MS;
}

function open() {
  const address = new URL(`${PREFIX}live`, location.href);
  address.protocol = address.protocol.replace("http", "ws");
  socket = new WebSocket(address);
  socket.onmessage = (event) => receive(JSON.parse(event.data));
  socket.onclose = drop;
  [usefulMs, quickest, revision, resumed] = [performance.now(), null, null, false];
}

function check() {
  const nowMs = performance.now();
  if (nowMs - heardMs > SILENT_MS) setLost(true);
  if (!state.lost) usefulMs = nowMs;
  if (socket && nowMs - usefulMs > ABANDON_MS) drop();
  if (!socket && nowMs >= reopenAtMs) open();
  announce("tick");
}

export function connect() {
  open();
  setInterval(check, CHECK_MS);
  // The same, for when the tab is hidden.
  new Worker("ticker.js").addEventListener("message", check);
}
