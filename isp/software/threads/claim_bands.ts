/**
 * Shares out a frame's bands among threads. Starting anywhere new means making the rows above it
 * again, so each thread works downwards from a place of its own for as long as it can, and then
 * takes the lower part of the longest stretch that is left.
 */

/** Where a thread that has run out of work should go on, if anywhere. */
function nextStart(claims: Int32Array, startCost: number): number | undefined {
  let longest = { start: 0, length: 0 };
  for (let start = 0, band = 0; band <= claims.length; band++) {
    if (band < claims.length && Atomics.load(claims, band) === 0) continue;
    if (band - start > longest.length) longest = { start, length: band - start };
    start = band + 1;
  }
  // The thread that is on its way there keeps as much as lets both finish together.
  const kept = Math.ceil((longest.length + startCost) / 2);
  return kept < longest.length ? longest.start + kept : undefined;
}

/**
 * The bands that this thread is to make. `claims` is shared, and starts as zeros. A new start takes
 * as long as `startCost` bands, so a thread that `hasOtherWork` leaves the rest to those already on
 * their way.
 */
export function* claimBands(
  claims: Int32Array,
  thread: number,
  threads: number,
  startCost: number,
  hasOtherWork: () => boolean,
): Generator<number> {
  let band: number | undefined = Math.floor(thread * claims.length / threads);
  while (band !== undefined) {
    while (band < claims.length && Atomics.exchange(claims, band, 1) === 0) yield band++;
    band = hasOtherWork() ? undefined : nextStart(claims, startCost);
  }
}
