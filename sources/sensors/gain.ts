/** Converts between a sensor's gain codes and gains. */

/** How the gain control's code `c` gives a gain. */
export type GainLaw =
  /** c / unityCode */
  | { type: "linear"; unityCode: number }
  /** base / (base - c) */
  | { type: "reciprocal"; base: number }
  /** c * stepDb decibels */
  | { type: "decibel"; stepDb: number };

export interface GainModel {
  /** The code for a gain, before truncation. */
  toCode(gain: number): number;
  toGain(code: number): number;
  /** Absent where the gain is left at its least. */
  law?: GainLaw;
}

export function gainModelOf(law: GainLaw): GainModel {
  return { ...conversionsOf(law), law };
}

function conversionsOf(law: GainLaw): GainModel {
  switch (law.type) {
    case "linear":
      return { toCode: (gain) => gain * law.unityCode, toGain: (code) => code / law.unityCode };
    case "reciprocal":
      return {
        toCode: (gain) => law.base - law.base / gain,
        toGain: (code) => law.base / (law.base - code),
      };
    case "decibel":
      return {
        toCode: (gain) => 20 * Math.log10(gain) / law.stepDb,
        toGain: (code) => 10 ** (code * law.stepDb / 20),
      };
  }
}
