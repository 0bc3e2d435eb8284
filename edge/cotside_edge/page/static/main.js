// Starts the panels, then connects them to the box.

import { startSession } from "./api.js";
import { startBanner } from "./banner.js";
import { readColours } from "./canvas.js";
import { connect } from "./connection.js";
import { byId, showTab } from "./dom.js";
import { startEeg } from "./eeg.js";
import { startEvents } from "./events.js";
import { startHead } from "./head.js";
import { startHealth } from "./health.js";
import { announce } from "./state.js";
import { startTrends } from "./trends.js";

function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
  localStorage.setItem("theme", theme);
  readColours();
  announce("theme");
}

setTheme(localStorage.getItem("theme") ?? "dark");
byId("theme").addEventListener("click", () =>
  setTheme(document.documentElement.dataset.theme === "dark" ? "light" : "dark"),
);
for (const button of document.querySelectorAll("nav button")) {
  button.addEventListener("click", () => showTab(button.dataset.tab));
}
for (const button of document.querySelectorAll("dialog .cancel")) {
  button.addEventListener("click", () => button.closest("dialog").close());
}
for (const start of [startBanner, startTrends, startEeg, startHead, startEvents, startHealth])
  start();
await startSession();
connect();
