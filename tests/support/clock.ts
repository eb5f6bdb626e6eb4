/** Replaces `performance.now` by a clock that a test sets, an hour old so that a wrong sign shows. */
export function madeUpClock() {
  const realNow = performance.now;
  const clock = { elapsedMs: 0, [Symbol.dispose]: () => void (performance.now = realNow) };
  performance.now = () => 3_600_000 + clock.elapsedMs;
  return clock;
}
