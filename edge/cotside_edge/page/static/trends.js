// The trend panel: lanes on one time axis, with events, notes and gaps. A tap opens the raw EEG.

import { across, block, colours, down, hatch, onResize, runsOf, surface, write } from "./canvas.js";
import { allOf, byId, fillSelect, html, pressOnly, render, renderTerms } from "./dom.js";
import { amount, clock, day, duration, percent, roundTimes } from "./format.js";
import { RAMP_CSS, asymmetryText, lanesOf } from "./lanes.js";
import { allEvents, announce, endOf, nowS, on, state } from "./state.js";
import {
  FINEST_S,
  about,
  cellAt,
  cellOfMoment,
  forgetTrends,
  loadMoment,
  loadTrends,
} from "./trend_data.js";

const HOUR_S = 3600;
const SPANS_S = [600, HOUR_S, 3 * HOUR_S, 12 * HOUR_S, 24 * HOUR_S, 72 * HOUR_S];
const TICKS_S = [60, 120, 300, 600, 900, 1800, ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR_S)];
const MOST_CELLS = 1080;
const REFRESH_S = 5;
const GUTTER = 38;
const MARKS_HEIGHT = 9;
// At three hours a finger covers minutes, so a tap this near an event means the event.
const SNAP_PIXELS = 8;

let mode = "aeeg";
let spanS = 3 * HOUR_S;
// Null while the view follows the newest data.
let heldEndS = null;
let refreshedS = null;

const latestEndS = () => Math.max(spanS, nowS() + (state.recording.live ? spanS / 100 : 0));

function view() {
  const stopS = heldEndS ?? latestEndS();
  const stepS = FINEST_S * Math.ceil(spanS / MOST_CELLS / FINEST_S);
  const startS = stopS - spanS;
  const first = Math.floor(startS / stepS);
  const count = Math.max(0, Math.ceil(Math.min(stopS, nowS()) / stepS) - first);
  const cells = Array.from({ length: count }, (_, at) => cellAt(stepS, first + at));
  return { startS, stopS, stepS, first, cells };
}

function timeTicks({ startS, stopS }, width) {
  const everyS = TICKS_S.find((each) => (each / spanS) * width >= 64) ?? TICKS_S.at(-1);
  return roundTimes(startS, stopS, everyS);
}

function drawScale(lane, plot) {
  let lastY = Infinity;
  for (const each of lane.ticks) {
    const value = each.value ?? each;
    const y = Math.min(plot.height - 5, Math.max(6, plot.y(value)));
    const crowded = lastY - y < 10 || (each !== lane.ticks.at(-1) && y < 17);
    if (crowded) continue;
    write(plot.pen, each.text ?? String(value), -5, (lastY = y), { align: "right", size: 10 });
  }
}

function drawMarks(pen, xOf) {
  for (const rhythm of state.log.rhythms) {
    const left = xOf(rhythm.onset_s);
    const width = Math.max(2, xOf(endOf(rhythm)) - left);
    block(pen, colours.muted, left, MARKS_HEIGHT / 2, width, 3);
  }
  for (const event of allEvents()) {
    const [left, width] = [xOf(event.onset_s), Math.max(4, xOf(endOf(event)) - xOf(event.onset_s))];
    if (event.verdict !== "rejected") block(pen, colours.seizure, left, 1, width, MARKS_HEIGHT);
    else
      Object.assign(pen, { strokeStyle: colours.muted }).strokeRect(
        left + 0.5,
        1.5,
        width - 1,
        MARKS_HEIGHT - 1,
      );
  }
  for (const { time_s: timeS } of state.log.notes) {
    pen.fillStyle = colours.accent;
    pen.fill(new Path2D(`M${xOf(timeS) - 5} 1h10l-5 ${MARKS_HEIGHT}z`));
  }
}

function drawCursor(pen, xOf, height) {
  if (!state.review) return;
  const [left, right] = [xOf(state.review.startS), xOf(state.review.stopS)];
  block(pen, colours.ink, left, 0, right - left, height, 0.2);
  block(pen, colours.ink, (left + right) / 2 - 1, 0, 2, height);
}

function drawLane(lane, canvas, shown) {
  const sheet = surface(canvas);
  if (!sheet) return;
  const { pen, height } = sheet;
  const width = sheet.width - GUTTER;
  const xOf = (timeS) => ((timeS - shown.startS) / spanS) * width;
  const x = (at) => xOf(Math.min((shown.first + at) * shown.stepS, nowS()));
  const y = (value) => height * (1 - Math.min(1, Math.max(0, lane.share(value))));
  const timeOf = (at) => (shown.first + at) * shown.stepS;
  const plot = { pen, width, height, cells: shown.cells, x, y, timeOf };
  pen.translate(GUTTER, 0);
  drawScale(lane, plot);
  pen.save();
  pen.clip(new Path2D(`M0 0H${width}V${height}H0z`));
  block(pen, colours.well, 0, 0, width, height);
  for (const timeS of timeTicks(shown, width)) down(pen, colours.grid, xOf(timeS), 0, height);
  for (const each of lane.ticks.slice(1, -1)) across(pen, colours.grid, 0, y(each), width);
  for (const event of allEvents().filter((each) => each.verdict !== "rejected")) {
    const left = xOf(event.onset_s);
    block(pen, colours.seizure, left, 0, Math.max(2, xOf(endOf(event)) - left), height, 0.18);
  }
  lane.draw(plot);
  for (const value of lane.strong ?? []) across(pen, colours.muted, 0, y(value), width, 0.55);
  // The newest cells of a live recording are not due yet.
  const dueS = state.recording.live ? nowS() - 2 * FINEST_S : Infinity;
  const isGap = (at) => {
    const startS = (shown.first + at) * shown.stepS;
    const lengthS = Math.min(shown.stepS, nowS() - startS);
    return (
      startS + shown.stepS <= dueS && lengthS >= 1 && !lane.known(shown.cells[at] ?? {}, lengthS)
    );
  };
  for (const [first, stop] of runsOf(shown.cells.length, isGap)) {
    const room = x(stop) - x(first);
    hatch(pen, x(first), 0, Math.max(2, room), height);
    const isEmpty =
      !shown.cells[Math.floor((first + stop) / 2)]?.judged_s || lane.name !== "seizure";
    if (room > 70 && isEmpty)
      write(pen, "no data", x(first) + room / 2, height / 2, {
        align: "center",
        colour: colours.ink,
      });
  }
  if (lane.name === "seizure") drawMarks(pen, xOf);
  drawCursor(pen, xOf, height);
  pen.restore();
}

function drawAxis(canvas, shown) {
  const sheet = surface(canvas);
  if (!sheet) return;
  const width = sheet.width - GUTTER;
  for (const timeS of timeTicks(shown, width)) {
    const x = GUTTER + ((timeS - shown.startS) / spanS) * width;
    const time = clock(timeS, { seconds: false });
    const text = (time === "00:00" && day(timeS)) || time;
    down(sheet.pen, colours.muted, x, 0, 3);
    write(sheet.pen, text, Math.min(x, sheet.width - 17), 12, {
      align: "center",
      bold: text !== time,
    });
  }
}

function tap(event) {
  const box = event.currentTarget.getBoundingClientRect();
  const secondsAPixel = spanS / (box.width - GUTTER);
  const timeS = view().startS + Math.max(0, event.clientX - box.left - GUTTER) * secondsAPixel;
  const distanceS = (each) => Math.max(each.onset_s - timeS, timeS - endOf(each));
  const nearest = allEvents().toSorted((a, b) => distanceS(a) - distanceS(b))[0];
  const isBeside =
    nearest && distanceS(nearest) > 0 && distanceS(nearest) < SNAP_PIXELS * secondsAPixel;
  announce("open", isBeside ? { onsetS: nearest.onset_s } : { middleS: timeS });
}

function laneRow(className, name) {
  const canvas = html("canvas", { role: "img", "aria-label": name });
  const plot = html("div", { class: "plot", click: tap }, canvas);
  return html(
    "div",
    { class: className, "data-lane": name },
    plot,
    html("div", { class: "readout" }),
  );
}

function readoutParts(lane, [label, value, more]) {
  const ramp = lane.ramp ? html("div", { class: "ramp" }) : null;
  if (ramp) ramp.style.background = RAMP_CSS;
  const parts = [
    label && html("small", {}, label),
    value && html("b", {}, value),
    ramp,
    more && html("span", {}, more),
  ];
  return parts.filter(Boolean);
}

function showReadouts() {
  if (!state.recording) return;
  const cell = cellOfMoment();
  const rows = byId("lanes").children;
  for (const [at, lane] of lanesOf(mode).entries()) {
    if (rows[at]?.getAttribute("data-lane") !== lane.name) continue;
    render(rows[at].lastChild, lane.readout(cell), (texts) => readoutParts(lane, texts));
  }
  renderTerms(byId("figures"), [
    ["Suppression", percent(cell.suppression_ratio)],
    ["Longest inter-burst", amount(cell.longest_inter_burst_s, "s")],
    ["Asymmetry", asymmetryText(cell.asymmetry)],
  ]);
}

function draw() {
  if (!state.recording) return;
  const [lanes, shown, holder] = [lanesOf(mode), view(), byId("lanes")];
  render(holder, [mode, about.traces], () => [
    ...lanes.map((lane) => laneRow("short" in lane && lane.short ? "lane short" : "lane", lane.name)),
    laneRow("lane axis", "time"),
  ]);
  const canvases = holder.querySelectorAll("canvas");
  lanes.forEach((lane, at) => drawLane(lane, canvases[at], shown));
  drawAxis(canvases[lanes.length], shown);
  const held = state.review ? `Figures at ${clock(state.review.stopS)}` : "";
  render(holder.lastChild.lastChild, held, () => [html("small", {}, held)]);
  showReadouts();
  byId("trend-back").disabled = shown.startS <= 0;
  byId("trend-on").disabled = byId("trend-now").disabled = heldEndS === null;
  if (shown.cells.length && shown.cells.every(Boolean)) holder.dataset.drawn = String(spanS);
}

async function refresh() {
  if (!state.recording) return;
  refreshedS = nowS();
  const { startS, stopS, stepS } = view();
  await loadTrends(stepS, startS, stopS);
  await loadMoment();
  draw();
}

function holdAt(stopS) {
  heldEndS = stopS >= latestEndS() ? null : Math.max(spanS, stopS);
  refresh();
}

function followReview() {
  const { startS, stopS } = view();
  const timeS = state.review?.startS ?? nowS();
  if (timeS < startS || timeS > stopS) holdAt(timeS + spanS / 2);
  else refresh();
}

function chooseSpan() {
  const middleS = state.review?.startS ?? (heldEndS === null ? Infinity : heldEndS - spanS / 2);
  spanS = Number(byId("trend-span").value);
  holdAt(middleS + spanS / 2);
}

export function startTrends() {
  on("recording", () => {
    const { live, duration_s: durationS } = state.recording;
    if (!live) spanS = SPANS_S.find((each) => each >= Math.min(durationS, 3 * HOUR_S));
    fillSelect(
      byId("trend-span"),
      SPANS_S.map((each) => [each, duration(each)]),
      spanS,
    );
    byId("trend-now").textContent = live ? "Now" : "End";
  });
  on("resumed", () => {
    forgetTrends();
    refresh();
  });
  on("status", () => {
    if (refreshedS !== null && Math.abs(nowS() - refreshedS) >= REFRESH_S) refresh();
    showReadouts();
  });
  on("review", followReview);
  on("log theme", draw);
  onResize(byId("lanes"), draw);
  byId("trend-span").addEventListener("change", chooseSpan);
  byId("trend-back").addEventListener("click", () => holdAt(view().stopS - spanS / 2));
  byId("trend-on").addEventListener("click", () => holdAt(view().stopS + spanS / 2));
  byId("trend-now").addEventListener("click", () => holdAt(Infinity));
  for (const button of allOf("#trend-modes button")) {
    button.addEventListener("click", () => {
      mode = button.dataset.mode;
      pressOnly(button);
      draw();
    });
  }
}
