/**
 * Where a first-revision recording's aberration tables are turned round, the ISP moves red and blue
 * just as it did, but is told so in other numbers. The recorded checksums must follow.
 */

import { ABERRATION_KEYS } from "../../tuning/load/aberration_sign.ts";
import { acceptTuning } from "../../tuning/load/inspect.ts";
import { upgradedTuningText } from "../../tuning/load/recorded.ts";
import { blockOf, listOf } from "../../tuning/load/values.ts";
import { checksum } from "../raw/outcome.ts";
import type { TakeFrame } from "./take.ts";

async function checksumOfTables(tuningText: string): Promise<number | undefined> {
  if (!tuningText.includes("lut_rx")) return undefined;
  const inspection = await acceptTuning(tuningText, "").catch(() => undefined);
  const cac = blockOf(inspection?.algorithms.find(({ name }) => name === "rpi.cac")?.parameters);
  const [rx, ry, bx, by] = ABERRATION_KEYS
    .map((key) => listOf(cac[key]).map((shift) => Number(shift) * Number(cac.strength)));
  return checksum({ rx, ry, bx, by });
}

/** `tuningText` is the first frame's, upgraded already. */
export async function* withLensShifts(
  entries: AsyncIterable<TakeFrame>,
  tuningText: string,
): AsyncGenerator<TakeFrame> {
  let expected = await checksumOfTables(tuningText);
  for await (const entry of entries) {
    const { tuning, live } = entry;
    if (tuning) {
      tuning.text = await upgradedTuningText(tuning.text, 1, () => {});
      expected = await checksumOfTables(tuning.text);
    }
    if (live?.checksums.chromaticAberration !== undefined) {
      live.checksums.chromaticAberration = expected;
    }
    yield entry;
  }
}
