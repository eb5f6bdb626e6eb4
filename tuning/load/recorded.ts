/** A tuning that a recording holds, as it must read today. */

import type { NoticeHandler } from "../../common/errors.ts";
import { hasRaspberryPiTables, SIGN_KEY, turnedRound } from "./aberration_sign.ts";
import { acceptTuning } from "./inspect.ts";
import { blockOf } from "./values.ts";

/**
 * The first revision's ISP took aberration tables as corrections, so whatever was calibrated or written
 * by hand for it is turned round. Raspberry Pi's own tables were always the lens's shift, and stay.
 */
export async function upgradedTuningText(
  text: string,
  revision: number | undefined,
  onNotice: NoticeHandler,
): Promise<string> {
  if ((revision ?? 1) > 1 || !text.includes("lut_rx")) return text;
  // A faulty one is reported by whoever runs it.
  const inspection = await acceptTuning(text, "").catch(() => undefined);
  const cac = inspection?.algorithms.find(({ name }) => name === "rpi.cac");
  // Those that are known by their looks have been turned round and marked by now.
  if (!inspection || !cac || SIGN_KEY in blockOf(cac.value)) return text;
  const { documentOf } = await import("../edit/document.ts");
  const { formatTuning } = await import("../edit/write.ts");
  if (hasRaspberryPiTables(cac.parameters)) return text;
  const document = documentOf(inspection);
  for (const entry of document.algorithms.filter((entry) => "rpi.cac" in entry)) {
    entry["rpi.cac"] = turnedRound(entry["rpi.cac"]);
  }
  onNotice("The recorded aberration tables have camtool 0.1.0's sign, and are turned round");
  return formatTuning(document);
}
