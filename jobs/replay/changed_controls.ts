/** Lets the user's controls replace the recorded ones, for the whole of a replay. */

import type { Controls } from "../../algorithms/controls.ts";

/** Controls that set one thing between them, so that a change to one replaces them all. */
const GROUPS: (keyof Controls)[][] = [
  ["ExposureTimeMode", "ExposureTime"],
  ["AnalogueGainMode", "AnalogueGain"],
  ["AwbEnable", "AwbMode", "ColourGains", "ColourTemperature"],
];

/** Whether a request fixes the white balance or asks for an automatic one, if it does either. */
export function fixesBalance(controls: Controls): boolean | undefined {
  const { ColourGains, ColourTemperature, AwbEnable, AwbMode } = controls;
  if (ColourGains?.includes(0)) return ColourTemperature !== undefined;
  if (ColourGains || ColourTemperature !== undefined || AwbEnable === false) return true;
  return AwbEnable || AwbMode !== undefined ? false : undefined;
}

/** A recorded request without what the changes replace. */
export function withoutChanged(recorded: Controls, changes: Controls): Controls {
  const kept = { ...recorded };
  for (const name of Object.keys(changes) as (keyof Controls)[]) {
    for (const member of GROUPS.find((group) => group.includes(name)) ?? [name]) {
      delete kept[member];
    }
  }
  // A fixed matrix lasts only while the gains are fixed, so it comes and goes with them.
  if (fixesBalance(changes) === false) delete kept.ColourCorrectionMatrix;
  if (fixesBalance(kept) && changes.ColourCorrectionMatrix) {
    kept.ColourCorrectionMatrix = changes.ColourCorrectionMatrix;
  }
  if (kept.AeEnable === undefined) return kept;
  // It sets both modes, except for one that is named beside it.
  const { ExposureTimeMode = kept.ExposureTimeMode } = changes;
  const { AnalogueGainMode = kept.AnalogueGainMode } = changes;
  return { ...kept, ExposureTimeMode, AnalogueGainMode };
}
