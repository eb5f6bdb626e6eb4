/** The system's wall clock to a microsecond, on which separate processes agree. */

const GOOD_BRACKET_MS = 0.002;
const MOST_TICKS = 20;

let originUs: number | undefined;

/**
 * `performance.timeOrigin` promises no accuracy, and `Date.now` counts whole
 * milliseconds. But the instant at which that ticks is exact, and needs no permission to read.
 */
function findOriginUs(): number {
  let best = { bracketMs: Infinity, originUs: 0 };
  for (let tick = 0; tick < MOST_TICKS && best.bracketMs > GOOD_BRACKET_MS; tick++) {
    let beforeMs = performance.now();
    const startMs = Date.now();
    let [askedMs, dateMs] = [beforeMs, startMs];
    while (dateMs === startMs) {
      beforeMs = askedMs;
      askedMs = performance.now();
      dateMs = Date.now();
    }
    const bracketMs = performance.now() - beforeMs;
    if (bracketMs >= best.bracketMs) continue;
    best = { bracketMs, originUs: dateMs * 1000 - (beforeMs + bracketMs / 2) * 1000 };
  }
  return Math.round(best.originUs);
}

/** Nanoseconds since the Unix epoch at a time on `performance.now`'s clock, in microseconds. */
export function wallClockAtNs(processTimeUs: number): bigint {
  originUs ??= findOriginUs();
  return BigInt(originUs) * 1000n + BigInt(Math.round(processTimeUs * 1000));
}
