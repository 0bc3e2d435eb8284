// Alarm tones, in the rhythms that medical equipment uses: ten pulses, three, or two.

const PATTERNS = {
  high: { hz: 880, pulsesS: [0, 0.2, 0.4, 0.8, 1, 1.8, 2, 2.2, 2.6, 2.8], everyS: 6, level: 0.5 },
  medium: { hz: 587, pulsesS: [0, 0.35, 0.7], everyS: 12, level: 0.35 },
  low: { hz: 440, pulsesS: [0, 0.4], everyS: 30, level: 0.2 },
};
const PULSE_S = 0.15;

const context = new AudioContext();
let playing = null;

// A browser stays mute until somebody has touched the page.
export const isMuted = () => context.state !== "running";

export function startSound(onChange) {
  context.addEventListener("statechange", onChange);
  for (const gesture of ["click", "keydown"]) addEventListener(gesture, () => context.resume());
}

// One whole period, which the audio thread repeats: a hidden tab's timers would be too slow.
function period({ hz, pulsesS, everyS, level }) {
  const rate = 16000;
  const buffer = context.createBuffer(1, everyS * rate, rate);
  const samples = buffer.getChannelData(0);
  for (const startS of pulsesS) {
    for (let at = 0; at < PULSE_S * rate; at++) {
      const timeS = at / rate;
      const envelope = Math.min(1, timeS / 0.02, (PULSE_S - timeS) / 0.03);
      const partials = [1, 2, 3, 4].map((n) => Math.sin(2 * Math.PI * n * hz * timeS) / n);
      samples[Math.round(startS * rate) + at] = level * envelope * partials.reduce((a, b) => a + b);
    }
  }
  return buffer;
}

// `priority` is null for silence.
export function sound(priority) {
  if (priority === (playing?.priority ?? null)) return;
  playing?.source.stop();
  playing = null;
  if (!priority) return;
  const source = new AudioBufferSourceNode(context, {
    buffer: period(PATTERNS[priority]),
    loop: true,
  });
  source.connect(context.destination);
  source.start();
  playing = { priority, source };
}
