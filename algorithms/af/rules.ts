/** Where autofocus has more than one way to behave: its own, libcamera's, or the first release's. */

import type { Environment } from "../algorithm.ts";

/**
 * - `checked` makes sure of the peak, and scans again if the subject has moved.
 * - `libcamera` takes libcamera's steps on libcamera's frames.
 * - `single` believes its first scan, and remembers only the last frame of it.
 */
export type FocusMethod = "checked" | "libcamera" | "single";

export interface FocusRules {
  method: FocusMethod;
  /** The first release took the phase grid to cover the whole sensor, whatever the mode's crop. */
  phaseCoversSensor: boolean;
}

export function focusRulesOf({ compat, revision }: Environment): FocusRules {
  if (revision < 2) return { method: "single", phaseCoversSensor: true };
  return { method: compat ? "libcamera" : "checked", phaseCoversSensor: false };
}
