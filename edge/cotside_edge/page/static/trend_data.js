// The trend cells that have been fetched. Only what is missing or may still change is asked for.

import { complain, get } from "./api.js";
import { announce, nowS, state } from "./state.js";

export const FINEST_S = 10;
// A cell this recent may not have been stored yet.
const SETTLING_S = 60;
const MOST_CELLS = 20000;

export const about = { traces: [], voltage_classes: [], frequencies_hz: [] };

// By step, then by cell number.
const grids = new Map();
const asking = new Set();

function gridOf(stepS) {
  if (!grids.has(stepS)) grids.set(stepS, new Map());
  return grids.get(stepS);
}

export const forgetTrends = () => grids.clear();
export const cellAt = (stepS, number) => gridOf(stepS).get(number);

function keep(answer, first, stop, askedAtS) {
  const { columns, step_s: stepS, ...rest } = answer;
  Object.assign(about, rest);
  const grid = gridOf(stepS);
  for (let number = first; number < stop; number++) {
    const cell = { settled: !state.recording.live || (number + 1) * stepS < askedAtS - SETTLING_S };
    for (const [name, values] of Object.entries(columns)) cell[name] = values[number - first];
    grid.delete(number);
    grid.set(number, cell);
  }
  for (const number of grid.keys()) {
    if (grid.size <= MOST_CELLS) break;
    grid.delete(number);
  }
}

export async function loadTrends(stepS, startS, stopS) {
  let first = Math.max(0, Math.floor(startS / stepS));
  let stop = Math.ceil(Math.min(stopS, nowS()) / stepS);
  while (first < stop && cellAt(stepS, first)?.settled) first++;
  while (first < stop && cellAt(stepS, stop - 1)?.settled) stop--;
  const key = `${stepS} ${first} ${stop}`;
  if (first >= stop || asking.has(key)) return;
  asking.add(key);
  try {
    const askedAtS = nowS();
    const query = { start_s: first * stepS, stop_s: stop * stepS, step_s: stepS };
    keep(await get("trends", query), first, stop, askedAtS);
    announce("trends");
  } catch (error) {
    complain(error);
  } finally {
    asking.delete(key);
  }
}

// The moment that the figures describe: the EEG under review, or else the newest.
export const momentS = () => Math.min(nowS(), state.review?.stopS ?? Infinity);

export const loadMoment = () => loadTrends(FINEST_S, momentS() - 3 * FINEST_S, momentS());

// An empty cell, never an old one, if trends have stopped.
export function cellOfMoment() {
  const newest = Math.ceil(momentS() / FINEST_S) - 1;
  const recent = state.recording?.live && nowS() - momentS() < 3 * FINEST_S ? [0, 1, 2] : [0];
  return recent.map((back) => cellAt(FINEST_S, newest - back)).find((cell) => cell?.seen_s) ?? {};
}
