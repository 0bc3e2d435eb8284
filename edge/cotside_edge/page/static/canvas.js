// What every drawing needs: a sharp canvas, the theme's colours, and a few marks.

const NAMES = "well panel line grid ink muted accent left right seizure caution page".split(" ");

export const colours = {};

export function readColours() {
  const style = getComputedStyle(document.body);
  for (const name of NAMES) colours[name] = style.getPropertyValue(`--${name}`).trim();
  colours.family = style.fontFamily;
}

// A cleared context in CSS pixels, or null while the canvas is out of sight.
export function surface(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  if (!width || !height) return null;
  const [across, down] = [width, height].map((each) => Math.round(each * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down)
    [canvas.width, canvas.height] = [across, down];
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return { pen, width, height };
}

export function write(pen, text, x, y, options = {}) {
  const { colour = colours.muted, size = 11, align = "left", bold = false, room } = options;
  pen.font = `${bold ? 700 : 400} ${size}px ${colours.family}`;
  Object.assign(pen, { fillStyle: colour, textAlign: align, textBaseline: "middle" });
  pen.fillText(text, x, y, room);
}

export function block(pen, colour, x, y, width, height, alpha = 1) {
  Object.assign(pen, { fillStyle: colour, globalAlpha: alpha });
  pen.fillRect(x, y, width, height);
  pen.globalAlpha = 1;
}

export const across = (pen, colour, x, y, width, alpha) =>
  block(pen, colour, x, Math.round(y), width, 1, alpha);
export const down = (pen, colour, x, y, height, alpha) =>
  block(pen, colour, Math.round(x), y, 1, height, alpha);

const hatches = new Map();

// Stripes mean unknown, everywhere.
export function hatch(pen, x, y, width, height) {
  if (!hatches.has(colours.muted)) {
    const tile = new OffscreenCanvas(7, 7).getContext("2d");
    for (let at = 0; at < 7; at++) block(tile, colours.muted, at, 6 - at, 1, 1, 0.7);
    hatches.set(colours.muted, pen.createPattern(tile.canvas, "repeat"));
  }
  block(pen, hatches.get(colours.muted), x, y, width, height);
}

// The [first, stop) of each run of indices for which `test` holds.
export function runsOf(count, test) {
  const runs = [];
  for (let at = 0; at < count; at++) {
    if (!test(at)) continue;
    if (runs.at(-1)?.[1] === at) runs.at(-1)[1] = at + 1;
    else runs.push([at, at + 1]);
  }
  return runs;
}

export function onResize(element, draw) {
  new ResizeObserver(() => draw()).observe(element);
}
