/** The `%` words that stand for a frame's figures, in `--info-text` and in text on the picture. */

import { AE_STATES, AF_STATES } from "../../../algorithms/metadata.ts";
import type { Metadata } from "../../../camera/metadata.ts";

type WordReader = (metadata: Metadata, before: Metadata | undefined) => string | number | undefined;

const WORDS: Record<string, WordReader> = {
  frame: ({ Sequence }) => Sequence,
  fps({ SensorTimestamp }, before): string {
    const gapNs = before && Number(SensorTimestamp - before.SensorTimestamp);
    return (gapNs ? 1e9 / gapNs : 0).toFixed(2);
  },
  exp: ({ ExposureTime }) => ExposureTime?.toFixed(2),
  ag: ({ AnalogueGain }) => AnalogueGain?.toFixed(2),
  dg: ({ DigitalGain }) => DigitalGain?.toFixed(2),
  rg: ({ ColourGains }) => ColourGains?.[0].toFixed(2),
  bg: ({ ColourGains }) => ColourGains?.[1].toFixed(2),
  focus: ({ FocusFoM }) => FocusFoM?.toFixed(2),
  aelock: ({ AeState = 0 }) => Number(AE_STATES[AeState] === "converged"),
  lp: ({ LensPosition }) => LensPosition?.toFixed(2),
  temp: ({ SensorTemperature }) => SensorTemperature?.toFixed(2),
  afstate: ({ AfState = 0 }) => AF_STATES[AfState],
};

const WORD = new RegExp(`%(${Object.keys(WORDS).join("|")})`, "g");

/** `before` is the frame before, which gives the rate. A figure that is not known becomes `-`. */
export function withFrameWords(template: string, metadata: Metadata, before?: Metadata): string {
  return template.replace(WORD, (_all, name: string) => `${WORDS[name](metadata, before) ?? "-"}`);
}
