// The beep. A browser makes no sound until its page has been touched.
const HERTZ = 1760;
const SECONDS = 0.15;

const context = new AudioContext();
for (const type of ["pointerup", "keydown"]) addEventListener(type, () => context.resume(), { capture: true });

/** `watcher(isOn)` is called now, and at each change. */
export function watchSound(watcher) {
  (context.onstatechange = () => watcher(context.state === "running"))();
}

export function beep() {
  if (context.state !== "running") return; // or it would sound later, for nothing
  const tone = new OscillatorNode(context, { type: "square", frequency: HERTZ });
  tone.connect(new GainNode(context, { gain: 0.25 })).connect(context.destination);
  tone.start();
  tone.stop(context.currentTime + SECONDS);
}
