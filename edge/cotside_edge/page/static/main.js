// Starts the panels, then connects them to the box.

import { startAlarms } from "./alarms.js";
import { startSession } from "./api.js";
import { startBanner } from "./banner.js";
import { readColours } from "./canvas.js";
import { connect } from "./connection.js";
import { allOf, byId, showTab } from "./dom.js";
import { startEeg } from "./eeg.js";
import { startEvents } from "./events.js";
import { startHead } from "./head.js";
import { startHealth } from "./health.js";
import { startProblems } from "./problems.js";
import { startSilence } from "./silence.js";
import { announce, on, state } from "./state.js";
import { startTrends } from "./trends.js";

function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
  localStorage.setItem("theme", theme);
  readColours();
  announce("theme");
}

function noteFault() {
  if (state.faulty) return;
  state.faulty = true;
  byId("reload").hidden = false;
  announce("fault");
}

// A browser's harmless notices, such as that of a late resize, come without an `error`.
addEventListener("error", (event) => event.error && noteFault());
addEventListener("unhandledrejection", noteFault);
byId("reload").addEventListener("click", () => location.reload());

setTheme(localStorage.getItem("theme") ?? "dark");
byId("theme").addEventListener("click", () =>
  setTheme(document.documentElement.dataset.theme === "dark" ? "light" : "dark"),
);
for (const button of allOf("nav button")) {
  button.addEventListener("click", () => showTab(button.dataset.tab));
}
for (const button of document.querySelectorAll("dialog .cancel")) {
  button.addEventListener("click", () => button.closest("dialog").close());
}
addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  byId("note-dialog").close();
  byId("silence-dialog").close();
});
// A box that has no board yet has no traces to draw.
on("recording", () => (byId("paper").hidden = !state.recording.montages.length));
const panels = [startTrends, startEeg, startHead, startEvents, startProblems, startHealth];
for (const start of [startBanner, startAlarms, startSilence, ...panels]) {
  // A panel that cannot start must not keep the alarms from the box.
  try {
    start();
  } catch (error) {
    reportError(error);
  }
}
await startSession();
connect();
