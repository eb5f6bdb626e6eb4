/**
 * Shares out a frame's bands among threads. Starting anywhere new means making the rows above it
 * again, so each thread works downwards from a place of its own for as long as it can, and then
 * takes the lower half of the longest stretch that is left.
 */

/** A shorter stretch is left to the thread that is on its way there. */
const MIN_BANDS_TO_SPLIT = 3;

/** Where a thread that has run out of work should go on, if anywhere. */
function nextStart(claims: Int32Array): number | undefined {
  let longest = { start: 0, length: 0 };
  for (let start = 0, band = 0; band <= claims.length; band++) {
    if (band < claims.length && Atomics.load(claims, band) === 0) continue;
    if (band - start > longest.length) longest = { start, length: band - start };
    start = band + 1;
  }
  if (longest.length < MIN_BANDS_TO_SPLIT) return undefined;
  return longest.start + Math.ceil(longest.length / 2);
}

/** The bands that this thread is to make. `claims` is shared, and starts as zeros. */
export function* claimBands(
  claims: Int32Array,
  thread: number,
  threads: number,
): Generator<number> {
  let band: number | undefined = Math.floor(thread * claims.length / threads);
  while (band !== undefined) {
    while (band < claims.length && Atomics.exchange(claims, band, 1) === 0) yield band++;
    band = nextStart(claims);
  }
}
