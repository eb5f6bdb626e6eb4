import type { Target } from "../../isp/statistics.ts";
import { parseTuning } from "../load/load.ts";
import type { LoadedTuning } from "../load/loaded_tuning.ts";
import { convertTarget } from "./convert.ts";
import { formatTuning } from "./write.ts";

function ignore(): void {}

/** The built-in tuning is written for a Pi 5, and a Pi 4's hardware has other statistics. */
export async function builtInTuningFor(
  builtIn: LoadedTuning,
  target: Target,
): Promise<LoadedTuning> {
  const text = formatTuning(convertTarget(JSON.parse(builtIn.text), target, ignore));
  return { ...builtIn, text, tuning: await parseTuning(text, builtIn.origin, ignore) };
}
