// The head from above: each electrode's contact, an event's source, and arrows for its spread.

import { coverageRow, unwatchedSides } from "./coverage.js";
import { byId, render, renderTerms, setText, svg } from "./dom.js";
import { amount, capital, clock, fewOf, sourceName } from "./format.js";
import { allEvents, eventInView, isFrozen, on, state } from "./state.js";
import { cellOfMoment } from "./trend_data.js";

const RADIUS = 100;
const MOST_NAMED = 27;
const MOST_ARROWS = 4;
const MOST_LISTED = 4;
const RANK = { good: 0, unknown: 1, bad: 2 };

const toMap = ([x, y]) => [x * RADIUS, -y * RADIUS];

// Each EEG channel with `good`, `unknown`, or its fault in words.
function qualities() {
  const eeg = state.recording.channels.filter((channel) => channel.kind === "eeg");
  if (state.recording.live) {
    const heard = isFrozen() ? [] : state.status.channels;
    return eeg.map(({ name, row }) => [name, heard?.[row]?.quality ?? "unknown"]);
  }
  const { good_s: goodS, seen_s: seenS } = cellOfMoment();
  return eeg.map(({ name, row }) => [
    name,
    !seenS ? "unknown" : goodS[row] < seenS / 2 ? "poor signal" : "good",
  ]);
}

function contacts(channels) {
  const worst = {};
  for (const [name, quality] of channels) {
    const contact = quality in RANK ? quality : "bad";
    for (const electrode of name
      .split("-")
      .filter((each) => Object.hasOwn(state.recording.electrodes, each))) {
      if (RANK[contact] >= RANK[worst[electrode] ?? "good"]) worst[electrode] = contact;
    }
  }
  return worst;
}

const outline = () => [
  svg("path", { class: "skin", d: "M-13-97 0-115 13-97" }),
  ...[-1, 1].map((side) => svg("ellipse", { class: "skin", cx: side * 101, cy: 0, rx: 9, ry: 19 })),
  svg("circle", { class: "skin", r: RADIUS }),
  svg("path", { class: "guide", d: "M-100 0H100M0-100V100" }),
  svg("circle", { class: "guide", r: 0.8 * RADIUS }),
  svg("text", { class: "side", x: -100, y: -80 }, "L"),
  svg("text", { class: "side", x: 100, y: -80 }, "R"),
];

// Round is good, a filled square is bad, and a dashed ring is unknown.
function electrodeMark(name, contact, named) {
  const [x, y] = toMap(state.recording.electrodes[name]);
  const isBad = contact === "bad";
  const size = named || isBad ? 11 : 3.5;
  const square = { x: x - size, y: y - size, width: 2 * size, height: 2 * size, rx: 2 };
  const shape = isBad ? svg("rect", square) : svg("circle", { cx: x, cy: y, r: size });
  const label = named || isBad ? svg("text", { x, y }, name) : null;
  return svg("g", { class: "electrode", "data-name": name, "data-contact": contact }, shape, label);
}

function arrowMark({ from_place: from, to_place: to, strength }) {
  const [[x0, y0], [x1, y1]] = [toMap(from), toMap(to)];
  const length = Math.hypot(x1 - x0, y1 - y0);
  const [start, tip] = length > 34 ? [12, length - 12] : [4, length - 4];
  const turn = (Math.atan2(y1 - y0, x1 - x0) * 180) / Math.PI;
  // Off the line between the two, so that it passes the electrodes and any arrow back.
  const bow = Math.max(0, (length - 55) * 0.6);
  const tilt = (Math.atan2(bow, (tip - start) / 2) * 180) / Math.PI;
  const end = [
    tip - 5 * Math.cos((tilt * Math.PI) / 180),
    -2 - 5 * Math.sin((tilt * Math.PI) / 180),
  ];
  const d = `M${start} -2Q${length / 2} ${-2 - bow} ${end}`;
  return svg(
    "g",
    { transform: `translate(${x0} ${y0}) rotate(${turn})` },
    svg("path", { class: "arrow", d, "stroke-width": 1 + 2 * Math.min(1, strength) }),
    svg("path", {
      class: "arrow-tip",
      d: "M0 0l-8-4.5v9z",
      transform: `translate(${tip} -2) rotate(${tilt})`,
    }),
  );
}

const halfPath = (side) => `M0-100A100 100 0 0 ${side === "left" ? 0 : 1} 0 100z`;

const unwatchedMark = (side) =>
  svg("path", { class: "unwatched", "data-side": side, d: halfPath(side) });

const ringMark = (kind, points) =>
  svg("path", { class: kind, d: `M${points.map(toMap).join("L")}z` });

// The confidence region near the onset, and dashed, those to which the source moves later.
const regionMarks = (source) => [
  ...(source?.outline ? [ringMark("region", source.outline)] : []),
  ...(source?.moves ?? [])
    .filter((each) => each.outline)
    .map((each) => ringMark("later", each.outline)),
];

function sideMarks(source) {
  if (!source || source.place) return [];
  const sides = { left: ["left"], right: ["right"], both: ["left", "right"] }[source.side] ?? [];
  return sides.map((side) => svg("path", { class: "half", d: halfPath(side) }));
}

function mapParts([byElectrode, source, arrows, blindSides]) {
  const marks = Object.entries(byElectrode);
  // Only results from before there were confidence regions have a bare point.
  const point = source?.outline ? null : source?.place;
  const [x, y] = point ? toMap(point) : [];
  return [
    ...outline(),
    ...blindSides.map(unwatchedMark),
    ...sideMarks(source),
    ...marks.map(([name, contact]) => electrodeMark(name, contact, marks.length <= MOST_NAMED)),
    ...regionMarks(source),
    ...arrows.filter((arrow) => arrow.from_place && arrow.to_place).map(arrowMark),
    ...(point ? [svg("path", { class: "source", d: `M${x} ${y - 6}l6 6-6 6-6-6z` })] : []),
    ...(marks.length ? [] : [svg("text", { y: -14 }, "No named electrodes")]),
  ];
}

function contactRow(channels) {
  const namesWith = (wanted) =>
    channels.filter(([, quality]) => quality === wanted).map(([name]) => name);
  const faults = [...new Set(channels.map(([, quality]) => quality))]
    .filter((quality) => !(quality in RANK))
    .map((fault) => `${fewOf(namesWith(fault), MOST_LISTED)}: ${fault}`);
  if (faults.length) return ["Contact", faults.join("; "), true];
  const good = namesWith("good").length;
  if (!good) return ["Contact", "Unknown"];
  // Jolts can blind the detector although every lead looks sound between them.
  if (state.status.state === "unknown") return ["Contact", "No single lead at fault"];
  return ["Contact", `${good} of ${channels.length} good`];
}

// Nothing that rests on a model of the head is certain.
const chance = (share) => (share > 0.99 ? "over 99 %" : amount(100 * share, "%"));

function sourceText(event) {
  if (!event) return "No event";
  const { source } = event;
  if (!source) return "Not known";
  const name = capital(sourceName(source));
  if (!name) return `Cannot tell${source.note ? `: ${source.note}` : ""}`;
  if (source.place && !source.outline) return `◆ ${name} (best fit, uncertainty not known)`;
  const share = { left: source.p_left, right: source.p_right }[source.side];
  const details = [
    source.outline ? `within ${amount(source.radius_mm, "mm")}` : null,
    share ? `side ${chance(share)}` : null,
    source.after_s ? `from ${amount(source.after_s, "s")} on` : null,
  ].filter(Boolean);
  const isSideOnly = !source.outline && source.side !== "both";
  return [`${name}${isSideOnly ? " (side only)" : ""}`, ...details].join(", ");
}

function moveRows(event) {
  const steps = (event?.source?.moves ?? []).map(
    (each) => `${each.name || "elsewhere"} at +${amount(each.after_s, "s")}`,
  );
  return steps.length ? [["Moves to", capital(fewOf(steps, 2))]] : [];
}

function spreadText(event, arrows) {
  if (!event) return "No event";
  const links = arrows.map((arrow) => `${arrow.from} → ${arrow.to}`).join(", ");
  // Arrows without a lag are from before there was a test of direction.
  const lag = event.lag_ms ? amount(event.lag_ms, "ms") : "untested";
  const said = [links && `${links} (${lag})`, event.direction_note].filter(Boolean);
  return capital(said.join("; ")) || "Not known";
}

function show() {
  if (!state.recording || !state.status) return;
  const last = state.review ? null : allEvents().findLast((each) => each.verdict !== "rejected");
  const current = eventInView();
  const event = current ?? last;
  const arrows = event?.arrows.slice(0, MOST_ARROWS) ?? [];
  const channels = qualities();
  render(
    byId("head-map"),
    [contacts(channels), event?.source, arrows, unwatchedSides()],
    mapParts,
  );
  const [which, when] = [current || !event ? "Event" : "Last event", event && clock(event.onset_s)];
  setText(byId("head-when"), when ? `${which} at ${when}` : "");
  renderTerms(byId("head-words"), [
    [which, when ?? "None here"],
    ["Source", sourceText(event)],
    ...moveRows(event),
    ["Spread", spreadText(event, arrows)],
    ...(state.recording.live ? [coverageRow()] : []),
    contactRow(channels),
  ]);
}

export function startHead() {
  on("status connection log review trends recording", show);
}
