// What the record lacks, above the list of events that depends on it.

import { byId, html, render } from "./dom.js";
import { on, state } from "./state.js";

// Doubts about the clock and a change of sign are no damage, and have their own marks.
export const damage = () => state.log.problems.filter((each) => !/^(clock|sign$)/.test(each.file));
export const changesSign = () => state.log.problems.some((each) => each.file === "sign");

function show() {
  const texts = state.log.problems.map((each) => each.text);
  render(byId("problems"), texts, () => texts.map((text) => html("li", {}, text)));
  byId("problems").hidden = !texts.length;
}

export function startProblems() {
  on("log", show);
}
