// How the box itself is doing.

import { byId, renderTerms } from "./dom.js";
import { UNKNOWN, amount, capital, counted } from "./format.js";
import { on, state } from "./state.js";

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
  const text =
    hoursLeft === null ? UNKNOWN : `${amount(hoursLeft, "h", hoursLeft < 10 ? 1 : 0)} left`;
  return ["Disk", text, alarms.some((alarm) => alarm.kind === "disk_low")];
}

function liveRows({ link, disk, latency, shed, alarms }) {
  const stopped = Object.entries(shed).map(([stage, why]) => `${stage} off: ${why}`);
  return [
    linkRow(link),
    ["Lost samples", String(link.lost_samples), link.lost_samples > 0],
    latencyRow(latency.decision),
    diskRow(disk, alarms),
    ["Analyses", stopped.length ? capital(stopped.join("; ")) : "All running", stopped.length > 0],
  ];
}

function show() {
  const { status, recording } = state;
  if (!status || !recording) return;
  const stored = [
    ["Channels", `${recording.channels.length} at ${Number(recording.rate_hz.toFixed(2))} Hz`],
  ];
  const rows = status.link
    ? liveRows(status)
    : recording.live
      ? [["Monitor", "Not reporting", true]]
      : stored;
  renderTerms(byId("health-list"), [
    ...rows,
    ["Model", status.model ?? recording.model ?? UNKNOWN],
  ]);
  const faulty = rows.some(([term, , fault]) => fault && term !== "Lost samples");
  const tab = document.querySelector('nav [data-tab="health"]');
  if (tab.textContent.includes("!") !== faulty) tab.textContent = faulty ? "Health (!)" : "Health";
}

export function startHealth() {
  on("status recording", show);
}
