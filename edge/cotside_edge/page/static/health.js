// How the box itself is doing.

import { coverageRow, sharesRows } from "./coverage.js";
import { byId, renderTerms } from "./dom.js";
import { UNKNOWN, amount, capital, counted, zone } from "./format.js";
import { changesSign, damage } from "./problems.js";
import { isLive, nowS, on, state } from "./state.js";

const SILENT_S = 2;

function linkRow({ silent_s: silentS, health }) {
  if (!health.connected) return ["Link", "Disconnected", true];
  if (health.silent || silentS > SILENT_S)
    return ["Link", `No data for ${amount(silentS, "s")}`, true];
  return [
    "Link",
    health.reconnects ? `Connected, ${counted(health.reconnects, "reconnect")}` : "Connected",
  ];
}

function latencyRow(latency) {
  if (!Number.isFinite(latency?.p99_ms)) return ["Latency", UNKNOWN];
  const text = `${amount(latency.p99_ms, "")} of ${amount(latency.budget_ms, "ms")} (99th centile)`;
  return ["Latency", text, latency.p99_ms > latency.budget_ms];
}

function diskRow({ fault, hours_left: hoursLeft }, alarms) {
  if (fault) return ["Disk", capital(fault), true];
  if (alarms.some((alarm) => alarm.kind === "disk")) return ["Disk", "Not recording", true];
  const text =
    hoursLeft === null ? UNKNOWN : `${amount(hoursLeft, "h", hoursLeft < 10 ? 1 : 0)} left`;
  return ["Disk", text, alarms.some((alarm) => alarm.kind === "disk_low")];
}

function analysesRow({ shed, probability }) {
  const stopped = Object.entries(shed).map(([stage, why]) => `${stage} off: ${why}`);
  if (probability === null) stopped.unshift("the detector is not judging");
  if (!stopped.length) return ["Analyses", "All running"];
  return ["Analyses", capital(stopped.join("; ")), true];
}

function liveRows(status) {
  if (state.lost) return [["Box", "No connection", true]];
  if (status.stale) return [["Monitor", "Not reporting", true]];
  const { link, disk, latency, alarms } = status;
  return [
    coverageRow(),
    ...sharesRows(),
    linkRow(link),
    ["Lost samples", String(link.lost_samples), link.lost_samples > 0],
    latencyRow(latency.decision),
    diskRow(disk, alarms),
    analysesRow(status),
  ];
}

const storedRows = ({ channels, rate_hz: rateHz }) => [
  ["Channels", `${channels.length} at ${Number(rateHz.toFixed(2))} Hz`],
];

function show() {
  const { status, recording } = state;
  if (!status || !(isLive() || recording)) return;
  const rows = isLive() ? liveRows(status) : storedRows(recording);
  if (damage().length) rows.push(["Record", "Damaged: see Events", true]);
  if (changesSign()) rows.push(["Sign", "Earlier EEG is upside down: see Events"]);
  if (zone(nowS())) rows.push(["Time zone", zone(nowS())]);
  renderTerms(byId("health-list"), [
    ...rows,
    ["Model", status.model ?? recording?.model ?? UNKNOWN],
  ]);
  const faulty = rows.some(([term, , fault]) => fault && term !== "Lost samples");
  const tab = document.querySelector('nav [data-tab="health"]');
  if (tab.textContent.includes("!") !== faulty) tab.textContent = faulty ? "Health (!)" : "Health";
}

export function startHealth() {
  on("status connection recording log", show);
}
