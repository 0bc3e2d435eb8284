// What is read from across the room: the state, and the line above it.

import { byId, setText } from "./dom.js";
import { clock, day, isClockUnset, zone } from "./format.js";
import { headline } from "./headline.js";
import { isFrozen, isLive, nowS, on, state } from "./state.js";

const FAULT = {
  look: "unknown",
  heading: "Cannot tell",
  detail: "This page has a fault",
  advice: "Reload it under Health.",
};

// A script error must not leave the last good news on the screen.
function words() {
  try {
    return headline();
  } catch (error) {
    reportError(error);
    return FAULT;
  }
}

function showMasthead(heading) {
  const { status, recording } = state;
  const simulated = recording?.simulated || status?.simulated;
  byId("simulated").hidden = !simulated;
  setText(byId("title"), recording?.title ?? "");
  const timeS = isLive() ? nowS() : 0;
  const hasClock = recording?.start && !isFrozen();
  setText(byId("clock"), hasClock ? `${day(timeS)} ${clock(timeS)}` : "");
  byId("clock").title = zone(timeS);
  byId("clock-unset").hidden = !(hasClock && isClockUnset(timeS));
  const title = [heading, simulated && "simulated", recording?.title, "Cotside"].filter(Boolean);
  if (document.title !== title.join(" · ")) document.title = title.join(" · ");
}

function show() {
  const { look, heading, detail, advice } = words();
  const banner = byId("banner");
  banner.dataset.state = look;
  byId("banner-icon").setAttribute("href", `#i-${look === "starting" ? "unknown" : look}`);
  setText(byId("state"), heading);
  setText(byId("detail"), detail);
  setText(byId("advice"), advice ?? "");
  const isUrgent = (alarm) => alarm.priority === "high" && !alarm.acknowledged;
  banner.dataset.urgent = String(look === "seizure" && state.status.alarms.some(isUrgent));
  const frozen = isFrozen() && Number.isFinite(state.status?.time_s);
  document.body.dataset.frozen = String(frozen);
  byId("not-live").hidden = !frozen;
  showMasthead(heading);
}

export function startBanner() {
  on("status connection recording log", show);
}
