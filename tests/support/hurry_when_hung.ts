// Runs the command line. Once a driver model says that it hangs, the program's repeating timers run
// 100 times as fast, so a watchdog counts its whole minute in under a second.

const SPEED = 100;
const { setInterval: start, clearInterval: stop } = globalThis;
const timers = new Map();

globalThis.setInterval = (fire, periodMs) => {
  const timer = start(fire, periodMs);
  timers.set(timer, { fire, periodMs });
  return timer;
};
globalThis.clearInterval = (timer) => {
  stop(timer);
  stop(timers.get(timer)?.hurried);
  timers.delete(timer);
};
new BroadcastChannel("driver hangs").onmessage = () => {
  for (const timer of timers.values()) timer.hurried ??= start(timer.fire, timer.periodMs / SPEED);
};

await import("../../cli/main.ts");
