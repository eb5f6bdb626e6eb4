import { agcAlgorithm } from "./agc/agc.ts";
import type { AlgorithmDefinition } from "./algorithm.ts";
import { alscAlgorithm } from "./alsc/alsc.ts";
import { afAlgorithm } from "./af/af.ts";
import { awbAlgorithm, cellAwbAlgorithm } from "./awb/estimators.ts";
import { blackLevelAlgorithm } from "./black_level.ts";
import { ccmAlgorithm } from "./ccm.ts";
import { contrastAlgorithm } from "./contrast.ts";
import { denoiseAlgorithm } from "./denoise.ts";
import {
  cacAlgorithm,
  decompandAlgorithm,
  dpcAlgorithm,
  saturationAlgorithm,
} from "./fixed_blocks.ts";
import { geqAlgorithm } from "./geq.ts";
import { hdrAlgorithm } from "./hdr/hdr.ts";
import { luxAlgorithm } from "./lux.ts";
import { noiseAlgorithm } from "./noise.ts";
import { sdnAlgorithm } from "./sdn.ts";
import { sharpenAlgorithm } from "./sharpen.ts";
import { syncAlgorithm } from "./sync/settings.ts";
import { tonemapAlgorithm } from "./tonemap.ts";

/** Every algorithm that a tuning can name, in an order that would work. */
export const ALGORITHMS: readonly AlgorithmDefinition[] = [
  decompandAlgorithm,
  blackLevelAlgorithm,
  dpcAlgorithm,
  luxAlgorithm,
  noiseAlgorithm,
  geqAlgorithm,
  sdnAlgorithm,
  denoiseAlgorithm,
  awbAlgorithm,
  cellAwbAlgorithm,
  agcAlgorithm,
  alscAlgorithm,
  contrastAlgorithm,
  ccmAlgorithm,
  sharpenAlgorithm,
  cacAlgorithm,
  tonemapAlgorithm,
  saturationAlgorithm,
  hdrAlgorithm,
  afAlgorithm,
  syncAlgorithm,
];

/** Each pair in which an algorithm runs ahead of one whose result it reads. */
export function findMisordered(
  order: readonly AlgorithmDefinition[],
): { reader: AlgorithmDefinition; writer: AlgorithmDefinition }[] {
  return order.flatMap((reader, index) =>
    order.slice(index + 1)
      .filter((writer) => writer.writes.some((result) => reader.reads?.includes(result)))
      .map((writer) => ({ reader, writer }))
  );
}
