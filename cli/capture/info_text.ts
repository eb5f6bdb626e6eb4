/** The line that `--info-text` prints for each frame. */

import type { Metadata } from "../../camera/metadata.ts";
import { STATE_WORDS } from "../terminal/state_words.ts";
import { isVerbose, notice } from "../terminal/messages.ts";

const DEFAULT_TEMPLATE = "#%frame (%fps fps) exp %exp ag %ag dg %dg";

function fieldsOf(metadata: Metadata, before: Metadata | undefined): Record<string, unknown> {
  const gapNs = before && Number(metadata.SensorTimestamp - before.SensorTimestamp);
  return {
    frame: metadata.Sequence,
    fps: (gapNs ? 1e9 / gapNs : 0).toFixed(2),
    exp: metadata.ExposureTime?.toFixed(2),
    ag: metadata.AnalogueGain?.toFixed(2),
    dg: metadata.DigitalGain?.toFixed(2),
    rg: metadata.ColourGains?.[0].toFixed(2),
    bg: metadata.ColourGains?.[1].toFixed(2),
    focus: metadata.FocusFoM?.toFixed(2),
    aelock: Number(STATE_WORDS.AeState[metadata.AeState ?? 0] === "converged"),
    lp: metadata.LensPosition?.toFixed(2),
    temp: metadata.SensorTemperature?.toFixed(2),
    afstate: STATE_WORDS.AfState[metadata.AfState ?? 0],
  };
}

/** Prints nothing unless there is a template or `-v` was given. */
export function infoPrinter(given: string | undefined, label = ""): (metadata: Metadata) => void {
  const template = given ?? (isVerbose() ? DEFAULT_TEMPLATE : "");
  let before: Metadata | undefined;
  return (metadata) => {
    if (!template) return;
    const fields = fieldsOf(metadata, before);
    const pattern = new RegExp(`%(${Object.keys(fields).join("|")})`, "g");
    notice(label + template.replace(pattern, (_all, name: string) => `${fields[name] ?? "-"}`));
    before = metadata;
  };
}
