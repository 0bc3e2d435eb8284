// Draws a window of raw EEG, negative up: the traces, their labels and the scale bar.

import { across, block, colours, down, hatch, runsOf, surface, write } from "./canvas.js";
import { byId } from "./dom.js";
import { clock, roundTimes } from "./format.js";
import { allEvents, endOf, state } from "./state.js";

const AXIS_HEIGHT = 20;
const TOP = 12;
const FOOT = 8;
const EVENT_BAR_HEIGHT = 4;
// How far a trace may stray over its neighbours, in rows.
const LARGEST_SWING = 2.5;
const CUT_PIXELS = 4;

const rowHeight = (height, count) => (height - AXIS_HEIGHT - TOP - FOOT) / count;

function colourOf(trace) {
  if (trace.involved) return colours.seizure;
  const { electrodes } = state.recording;
  const side = trace.name.split("-").reduce((sum, name) => sum + (electrodes[name]?.[0] ?? 0), 0);
  return side < -0.01 ? colours.left : side > 0.01 ? colours.right : colours.muted;
}

// Returns a box [x, y, width, height] for each stretch that is cut off at `highest` or `lowest`.
function drawTrace(pen, trace, { middle, pixelsAUv, pixelsAPoint, highest, lowest }) {
  Object.assign(pen, {
    strokeStyle: colourOf(trace),
    lineWidth: trace.involved ? 1.3 : 1,
    lineJoin: "bevel",
  });
  const ys = trace.points.map((uv) => middle + uv * pixelsAUv);
  pen.beginPath();
  let lifted = true;
  ys.forEach((y, at) => {
    const shownY = Math.max(highest, Math.min(lowest, y));
    if (!Number.isNaN(y)) pen[lifted ? "moveTo" : "lineTo"](at * pixelsAPoint, shownY);
    lifted = Number.isNaN(y);
  });
  pen.stroke();
  const boxes = (y, isCut) =>
    runsOf(ys.length, isCut).map(([first, stop]) => [
      first * pixelsAPoint - CUT_PIXELS / 2,
      y - CUT_PIXELS / 2,
      (stop - first - 1) * pixelsAPoint + CUT_PIXELS,
      CUT_PIXELS,
    ]);
  return [...boxes(highest, (at) => ys[at] < highest), ...boxes(lowest, (at) => ys[at] > lowest)];
}

function drawTimes(pen, { startS, durationS, sliding }, width, bottom) {
  const pixelsASecond = width / durationS;
  const everyS = [1, 2, 5, 10].find((each) => each * pixelsASecond >= 90) ?? 10;
  block(pen, colours.panel, 0, bottom, width, AXIS_HEIGHT);
  const span = [startS - 1, startS + durationS + 1];
  const namedS = roundTimes(...span, everyS);
  for (const second of roundTimes(...span, 1)) {
    const x = (second - startS) * pixelsASecond;
    const named = namedS.some((each) => Math.abs(each - second) < 0.01);
    down(pen, named ? colours.line : colours.grid, x, 0, bottom);
    const fits = sliding || (x > 26 && x < width - 26);
    if (named && fits && second >= 0)
      write(pen, clock(second), x, bottom + 11, { align: "center" });
  }
}

function drawMarks(pen, { startS, durationS }, width, bottom) {
  const xOf = (timeS) => ((timeS - startS) / durationS) * width;
  for (const event of allEvents()) {
    const [left, right] = [
      Math.max(0, xOf(event.onset_s)),
      event.ongoing ? width : xOf(endOf(event)),
    ];
    const colour = event.verdict === "rejected" ? colours.muted : colours.seizure;
    if (right > left) block(pen, colour, left, 0, right - left, EVENT_BAR_HEIGHT);
  }
  const notes = [...state.log.notes, ...state.log.annotations];
  const inSight = notes
    .map((note) => [xOf(note.time_s ?? note.onset_s), note.text])
    .filter(([x]) => x >= 0 && x <= width);
  for (const [at, [x, text]] of inSight.entries()) {
    const [brief, y] = [text.length > 40 ? `${text.slice(0, 39)}…` : text, 8 + 19 * (at % 4)];
    pen.font = `700 12px ${colours.family}`;
    down(pen, colours.accent, x, 0, bottom);
    block(pen, colours.accent, x, y, pen.measureText(brief).width + 10, 17);
    write(pen, brief, x + 5, y + 9, { colour: colours.page, size: 12, bold: true });
  }
}

// Returns the names of the traces that are cut off.
function drawTraces(paper) {
  const sheet = surface(byId("eeg-traces"));
  if (!sheet) return [];
  const cuts = [];
  const { pen, width, height } = sheet;
  const [row, bottom] = [rowHeight(height, paper.traces.length), height - AXIS_HEIGHT];
  const count = paper.traces[0].points.length;
  const pixelsAPoint = width / count;
  drawTimes(pen, paper, width, bottom);
  pen.save();
  pen.clip(new Path2D(`M0 0H${width}V${bottom}H0z`));
  for (const [at, trace] of paper.traces.entries()) {
    const top = TOP + at * row;
    for (const [first, stop] of runsOf(count, (point) => Number.isNaN(trace.points[point]))) {
      hatch(pen, first * pixelsAPoint, top, (stop - first) * pixelsAPoint, row);
    }
    const middle = top + row / 2;
    // The paper's edges cut a trace too, and the event bar lies along the upper one.
    const highest = Math.max(middle - LARGEST_SWING * row, EVENT_BAR_HEIGHT + CUT_PIXELS / 2);
    const lowest = Math.min(middle + LARGEST_SWING * row, bottom - CUT_PIXELS / 2);
    const pixelsAUv = trace.rangeUv
      ? Math.min(row, lowest - middle) / trace.rangeUv
      : row / paper.gainUv;
    cuts.push(drawTrace(pen, trace, { middle, pixelsAUv, pixelsAPoint, highest, lowest }));
  }
  drawMarks(pen, paper, width, bottom);
  // Last, so that nothing covers them.
  for (const box of cuts.flat()) block(pen, colours.caution, ...box);
  pen.restore();
  return paper.traces.filter((_, at) => cuts[at].length).map((trace) => trace.name);
}

function drawLabels({ traces }) {
  const sheet = surface(byId("eeg-labels"));
  if (!sheet) return;
  const { pen, width, height } = sheet;
  const row = rowHeight(height, traces.length);
  const size = Math.max(7, Math.min(13, row - 1.5));
  for (const [at, trace] of traces.entries()) {
    const y = TOP + (at + 0.5) * row;
    if (trace.involved) {
      pen.fillStyle = colours.seizure;
      pen.fill(
        new Path2D(`M6 ${y - size / 2 - 1}h${width - 16}l8 ${size / 2 + 1}l-8 ${size / 2 + 1}H6z`),
      );
    }
    const colour = trace.involved ? colours.page : colourOf(trace);
    write(pen, trace.name, width - 12, y + 0.5, {
      colour,
      size,
      align: "right",
      bold: trace.involved,
      room: width - 20,
    });
  }
  write(pen, "0.5–35 Hz", width - 12, height - AXIS_HEIGHT / 2 + 1, { align: "right", size: 10 });
}

function drawScale({ traces, gainUv, durationS }, anyCut) {
  const sheet = surface(byId("eeg-scale"));
  if (!sheet) return;
  const { pen, width, height } = sheet;
  const row = rowHeight(height, traces.length);
  const rows = row > 80 ? 0.5 : row < 24 ? 2 : 1;
  const pixelsASecond = byId("eeg-traces").clientWidth / durationS;
  const seconds = [1, 0.5, 0.2, 0.1].find((each) => each * pixelsASecond <= width - 10) ?? 0.1;
  const foot = height - AXIS_HEIGHT - 2;
  block(pen, colours.ink, 6, foot - rows * row, 2, rows * row);
  across(pen, colours.ink, 6, foot - 1, seconds * pixelsASecond);
  across(pen, colours.ink, 6, foot, seconds * pixelsASecond);
  const [volts, time] = [`${gainUv * rows} µV`, `${seconds} s`];
  write(pen, volts, 12, foot - (rows * row) / 2, { colour: colours.ink });
  write(pen, time, 6, foot + 13, { colour: colours.ink });
  write(pen, "neg. up", 6, TOP + 6, { size: 10 });
  if (anyCut) {
    block(pen, colours.caution, 6, TOP + 20, 30, CUT_PIXELS);
    write(pen, "clipped", 6, TOP + 33, { colour: colours.caution, bold: true });
  }
  byId("eeg-scale").setAttribute("aria-label", `Scale: ${volts}, ${time}`);
}

// `paper` is { startS, durationS, gainUv, sliding, traces: [{ name, points, involved, rangeUv }] }.
export function drawPaper(paper) {
  const cut = drawTraces(paper);
  drawLabels(paper);
  drawScale(paper, cut.length > 0);
  const involved = paper.traces.filter((trace) => trace.involved).map((trace) => trace.name);
  const marked = involved.length ? `; involved: ${involved.join(", ")}` : "";
  const clipped = cut.length ? `; clipped: ${cut.join(", ")}` : "";
  byId("eeg-traces").setAttribute("aria-label", `${paper.traces.length} traces${marked}${clipped}`);
}
