/**
 * Trains the learned white balance on the Raspberry Pi scenes, and on no others.
 *
 *     deno task train-awb             writes algorithms/awb/learned/weights.json
 *     deno task train-awb --validate  scores the method on batches and sensors left out of training
 */

import { join } from "node:path";
import { BINS, KINDS } from "../../algorithms/awb/learned/histograms.ts";
import { MIRED_KNOTS } from "../../algorithms/awb/learned/model.ts";
import { WEIGHT_UNIT } from "../../algorithms/awb/learned/weights.ts";
import { readScenes } from "./scenes.ts";
import { describeErrors } from "./score.ts";
import { errorsWhenLeftOut, train } from "./train.ts";

const ROOT = join(import.meta.dirname!, "../..");
const REFERENCE = Deno.env.get("CAMTOOL_REFERENCE") ?? join(ROOT, "../shared/reference");
const WEIGHTS_PATH = join(ROOT, "algorithms/awb/learned/weights.json");

function asRows(values: Float32Array, rowLength: number): string {
  const counts = Array.from(values, (value) => Math.round(value / WEIGHT_UNIT));
  const rows = Array.from(
    { length: Math.ceil(counts.length / rowLength) },
    (_, row) => JSON.stringify(counts.slice(row * rowLength, (row + 1) * rowLength)),
  );
  return `[\n${rows.join(",\n")}\n]`;
}

if (Deno.args.some((word) => word !== "--validate")) {
  console.error("Usage: deno task train-awb [--validate]");
  Deno.exit(2);
}
const scenes = readScenes(REFERENCE, "pi_");
if (Deno.args.length) {
  console.log(`Mean / worst quarter, on ${scenes.length} scenes`);
  for (const unit of ["batch", "sensor"] as const) {
    for (const [condition, errors] of errorsWhenLeftOut(scenes, unit)) {
      console.log(`Each ${unit} left out, ${condition}: ${describeErrors(errors)}`);
    }
  }
} else {
  const { filters, priors } = train(scenes);
  Deno.writeTextFileSync(
    WEIGHTS_PATH,
    `{"filters": ${asRows(filters, BINS.across * KINDS)},\n` +
      `"priors": ${asRows(priors, MIRED_KNOTS.length)}}\n`,
  );
  console.log(`Wrote ${WEIGHTS_PATH}, from ${scenes.length} scenes`);
}
