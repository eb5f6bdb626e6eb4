/** Small linear fits, of which a search makes thousands. */

/** Keeps a fit finite when the data leave a term undecided. */
const RIDGE = 1e-9;

/** For each list of targets, the factors on a row's terms that come nearest to it. */
export function leastSquares(
  rows: readonly (readonly number[])[],
  targets: readonly (readonly number[])[],
  weights?: readonly number[],
): number[][] {
  const size = rows[0].length;
  const span = size + targets.length;
  const system = new Array<number>(size * span).fill(0);
  for (let at = 0; at < rows.length; at++) {
    const row = rows[at];
    for (let i = 0; i < size; i++) {
      const weighted = row[i] * (weights ? weights[at] : 1);
      if (weighted === 0) continue;
      for (let j = 0; j < size; j++) system[i * span + j] += weighted * row[j];
      for (let j = size; j < span; j++) system[i * span + j] += weighted * targets[j - size][at];
    }
  }
  for (let i = 0; i < size; i++) system[i * span + i] += RIDGE;
  // The normal equations are positive definite, so elimination needs no pivoting.
  for (let pivot = 0; pivot < size; pivot++) {
    for (let i = 0; i < size; i++) {
      if (i === pivot) continue;
      const factor = system[i * span + pivot] / system[pivot * span + pivot];
      for (let j = pivot; j < span; j++) system[i * span + j] -= factor * system[pivot * span + j];
    }
  }
  return targets.map((_, target) =>
    rows[0].map((_, i) => system[i * span + size + target] / system[i * span + i])
  );
}

/** Always one of the values: of two in the middle, the greater. */
