/**
 * A recording names the revision of the algorithms that made it, so that it can still be replayed to
 * its own numbers after their behaviour has changed.
 *
 * 1. The first release, whose recordings name none.
 * 2. A zero exposure time, gain, colour gain or longest frame lifts what was fixed. Autofocus
 *    follows other rules (af/rules.ts).
 * 3. Noise is measured where the tuning has no profile, and the `best` preset keeps more texture.
 *    The software ISP finds faint motion, and rolls highlights off.
 * 4. A calibrated tuning's white balance is learned, and no longer Bayesian. Other weights
 *    (awb/learned/weights.json) would be another revision.
 */

import type { Controls } from "./controls.ts";
import { withZerosAsLeast } from "./zero_controls.ts";

export const ALGORITHMS_REVISION = 4;
export const LEARNED_AWB_REVISION = 4;

/** Whether noise is measured and removed as it has been since revision 3. */
export function hasRevisedNoise(wanted: { compat: boolean; revision: number }): boolean {
  return !wanted.compat && wanted.revision >= 3;
}

/** Whether the software ISP finds motion and treats highlights as it has since revision 3. */
export function hasRevisedMotionAndHighlights(
  wanted: { compat: boolean; revision: number },
): boolean {
  return !wanted.compat && wanted.revision >= 3;
}

/** The request that does now what a recorded one did then. */
export function upgradedControls(recorded: Controls, revision = 1): Controls {
  return revision < 2 ? withZerosAsLeast(recorded) : recorded;
}
