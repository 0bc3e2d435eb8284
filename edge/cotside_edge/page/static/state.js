// What the panels share, and a way to hear of changes to it.

export const state = {
  recording: null,
  status: null,
  lost: false,
  // A script has failed, so what is drawn may be wrong.
  faulty: false,
  // An empty log says nothing until it has been read.
  hasLog: false,
  logError: null,
  log: { events: [], rhythms: [], verdicts: [], notes: [], annotations: [], problems: [] },
  // The stretch of raw EEG under review, as { startS, stopS }; null while the EEG is live.
  review: null,
};

const listeners = new Map();

export function on(topics, listener) {
  for (const topic of topics.split(" ")) {
    listeners.set(topic, [...(listeners.get(topic) ?? []), listener]);
  }
}

// A fault in one panel must not keep the banner, or any other, from its news.
export function announce(topic, detail) {
  for (const listener of listeners.get(topic) ?? []) {
    try {
      listener(detail);
    } catch (error) {
      reportError(error);
    }
  }
}

export const isFrozen = () => state.lost || Boolean(state.status?.stale);
// A box that has never answered counts as live, so that its silence alarms.
export const isLive = () => state.status?.state !== "review";
export const nowS = () => state.status?.time_s ?? 0;
// The settings that held at a moment.
export function settingsAt(timeS) {
  const periods = state.log.settings ?? state.recording?.settings ?? [];
  return periods.findLast((each) => each.from_s <= timeS) ?? periods[0] ?? {};
}

export const endOf = (event) => event.onset_s + event.duration_s;

// The stored events, brought up to date with the one under way.
export function allEvents() {
  const live = state.status?.event;
  if (!live) return state.log.events;
  const judged = state.log.verdicts.find((each) => each.onset_s === live.onset_s);
  const others = state.log.events.filter((each) => each.onset_s !== live.onset_s);
  return [...others, { ...live, verdict: judged?.verdict ?? "unreviewed" }];
}

// The event under review, or else the one under way.
export function eventInView() {
  const { review } = state;
  if (!review) return state.status?.event ?? null;
  return allEvents().findLast((e) => e.onset_s < review.stopS && endOf(e) > review.startS) ?? null;
}
