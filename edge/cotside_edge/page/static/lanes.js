// The rows of the trend panel. Each has a scale, a way to draw its cells, and a readout.
//
// `draw` gets a plot: { pen, width, height, cells, x(cell index), y(value),
// timeOf(cell index) }.

import { across, block, colours, runsOf, write } from "./canvas.js";
import { UNKNOWN, amount, capital, percent } from "./format.js";
import { settingsAt, state } from "./state.js";
import { about } from "./trend_data.js";

const SPECTRUM_DB = [-15, 30];
// Lightness rises all the way, so the order survives any colour blindness.
const RAMP = [
  [8, 12, 30],
  [45, 42, 120],
  [33, 115, 145],
  [60, 180, 125],
  [200, 222, 70],
  [255, 250, 205],
];
export const RAMP_CSS = `linear-gradient(90deg, ${RAMP.map((each) => `rgb(${each})`)})`;

// Linear to 10 µV and logarithmic to 100 µV, half the height each.
const aeegShare = (uv) => (uv <= 10 ? uv / 20 : Math.log10(uv) / 2);

function traceName(index) {
  const { name, side } = about.traces[index];
  return side ? `${capital(side)} ${name}` : name;
}

function bars(plot, colour, spanOf, alpha = 1) {
  for (const [at, cell] of plot.cells.entries()) {
    const [low, high] = (cell && spanOf(cell, at)) ?? [];
    if (!Number.isFinite(low) || !Number.isFinite(high)) continue;
    const [left, top] = [
      Math.round(plot.x(at)),
      Math.min(plot.height - 1, plot.y(Math.max(low, high))),
    ];
    const width = Math.round(plot.x(at + 1)) - left;
    block(
      plot.pen,
      colour,
      left,
      top,
      width,
      Math.max(1, plot.y(Math.min(low, high)) - top),
      alpha,
    );
  }
}

// Stored by an earlier version, whose aEEG read about half the height.
const isOld = (cell) => Boolean(cell?.aeeg_old_scale);

function markOldScale({ pen, cells, x, height }) {
  for (const [first, stop] of runsOf(cells.length, (at) => isOld(cells[at]))) {
    const left = Math.max(0, x(first));
    const room = x(stop) - left;
    block(pen, colours.caution, left, 0, Math.max(2, room), height, 0.12);
    block(pen, colours.caution, left, 0, Math.max(2, room), 2);
    const text = room > 130 ? "Old scale: reads low" : room > 60 ? "Old scale" : "";
    write(pen, text, left + 4, 11, { colour: colours.caution, bold: true });
  }
}

function aeegLane(index) {
  return {
    name: `aeeg-${index}`,
    share: aeegShare,
    ticks: [0, 5, 10, 25, 50, 100],
    strong: [5, 10],
    known: (cell) => Number.isFinite(cell.aeeg_upper_uv?.[index]),
    draw(plot) {
      for (const old of [false, true]) {
        const colour = old ? colours.muted : index ? colours.right : colours.left;
        const span = (low, high) => (cell) =>
          isOld(cell) === old ? [cell[low]?.[index], cell[high]?.[index]] : null;
        bars(plot, colour, span("aeeg_least_uv", "aeeg_most_uv"), 0.35);
        bars(plot, colour, span("aeeg_lower_uv", "aeeg_upper_uv"));
      }
      markOldScale(plot);
    },
    readout(cell) {
      if (isOld(cell))
        return [`aEEG · ${traceName(index)}`, "Class withheld", "Old scale: reads low"];
      const [lower, upper] = [cell.aeeg_lower_uv?.[index], cell.aeeg_upper_uv?.[index]];
      const kind = cell.voltage_class?.[index]
        ? about.voltage_classes[cell.voltage_class[index]]
        : null;
      const margins = Number.isFinite(upper)
        ? `${amount(lower, "", lower < 10 ? 1 : 0)} to ${amount(upper, "µV", upper < 10 ? 1 : 0)}`
        : `margins ${UNKNOWN}`;
      return [`aEEG · ${traceName(index)}`, kind ? capital(kind) : "Class unknown", margins];
    },
  };
}

function rampColour(db) {
  const share = (db - SPECTRUM_DB[0]) / (SPECTRUM_DB[1] - SPECTRUM_DB[0]);
  const place = Math.min(0.9999, Math.max(0, share)) * (RAMP.length - 1);
  const [from, to] = RAMP.slice(Math.floor(place));
  return [...from.map((value, at) => value + (to[at] - value) * (place % 1)), 255];
}

function spectrogramLane(index) {
  return {
    name: `spectrogram-${index}`,
    share: (hz) => hz / 20,
    ticks: [0, 5, 10, 15, 20],
    ramp: true,
    known: (cell) => Number.isFinite(cell.spectrum_db?.[index][0]),
    draw(plot) {
      const [count, rows] = [plot.cells.length, about.frequencies_hz.length];
      if (!count || !rows) return;
      const image = new ImageData(count, rows);
      for (const [at, cell] of plot.cells.entries()) {
        for (const [row, db] of (cell?.spectrum_db?.[index] ?? []).entries()) {
          if (db !== null) image.data.set(rampColour(db), 4 * ((rows - 1 - row) * count + at));
        }
      }
      const sheet = new OffscreenCanvas(count, rows);
      sheet.getContext("2d").putImageData(image, 0, 0);
      plot.pen.drawImage(sheet, plot.x(0), 0, plot.x(count) - plot.x(0), plot.height);
    },
    readout: () => [
      `Hz · ${traceName(index)}`,
      "",
      `−${-SPECTRUM_DB[0]} to ${SPECTRUM_DB[1]} dB µV²/Hz`,
    ],
  };
}

export function asymmetryText(index) {
  if (!Number.isFinite(index)) return UNKNOWN;
  if (Math.abs(index) < 0.005) return "0 %";
  return `${percent(Math.abs(index))}, ${index > 0 ? "right" : "left"} larger`;
}

function simpleLane(column, ticks, readout) {
  const [low, high] = [ticks[0].value ?? ticks[0], ticks.at(-1).value ?? ticks.at(-1)];
  return {
    name: column,
    share: (value) => (value - low) / (high - low),
    ticks,
    known: (cell) => Number.isFinite(cell[column]),
    draw: (plot) => bars(plot, colours.accent, (cell) => [0, cell[column]], 0.85),
    readout,
  };
}

const seizureLane = {
  name: "seizure",
  short: true,
  share: (probability) => probability * 0.72,
  ticks: [0, 1],
  // Even a brief gap is marked, however much time a cell covers.
  known: (cell, lengthS) => cell.judged_s > Math.max(0, lengthS - 2),
  draw(plot) {
    const threshold = (at) => settingsAt(plot.timeOf(at + 1)).threshold ?? Infinity;
    const above = (cell, at) => cell.probability >= threshold(at);
    bars(plot, colours.muted, (cell, at) => (above(cell, at) ? null : [0, cell.probability]));
    bars(plot, colours.seizure, (cell, at) => (above(cell, at) ? [0, cell.probability] : null));
    for (let x = 0, at = 0; x < plot.width; x += 8) {
      while (at < plot.cells.length - 1 && plot.x(at + 1) < x) at++;
      if (threshold(at) <= 1) across(plot.pen, colours.muted, x, plot.y(threshold(at)), 3, 0.7);
    }
  },
  readout(cell) {
    const now = state.recording.live && !state.review;
    const probability = now ? state.status.probability : cell.probability;
    return [
      "",
      `Probability ${amount(probability, "", 2)}`,
      `Burden ${amount(cell.burden_min_per_h, "min/h", 1)}`,
    ];
  },
};

const tick = (value, text) => ({ value, text });

const BACKGROUND = [
  simpleLane("suppression_ratio", [0, tick(1, "100")], (c) => [
    "Suppression, %",
    percent(c.suppression_ratio),
  ]),
  simpleLane("inter_burst_s", [0, 30], (c) => [
    "Inter-burst, s",
    `${amount(c.longest_inter_burst_s, "s")} longest`,
  ]),
  simpleLane("asymmetry", [tick(-0.5, "L 50"), tick(0.5, "R 50")], (c) => [
    "Asymmetry, %",
    asymmetryText(c.asymmetry),
  ]),
  simpleLane("burden_min_per_h", [0, 30], (c) => [
    "Burden, min/h",
    amount(c.burden_min_per_h, "min/h", 1),
  ]),
];

export function lanesOf(mode) {
  if (mode === "background") return [...BACKGROUND, { ...seizureLane, short: false }];
  const lane = mode === "aeeg" ? aeegLane : spectrogramLane;
  return [...about.traces.map((_, index) => lane(index)), seizureLane];
}
