import { agcAlgorithm } from "./agc/agc.ts";
import type { AlgorithmDefinition } from "./algorithm.ts";
import { alscAlgorithm } from "./alsc/alsc.ts";
import { afAlgorithm } from "./af/af.ts";
import { awbAlgorithm, cellAwbAlgorithm } from "./awb/estimators.ts";
import { blackLevelAlgorithm } from "./blocks/black_level.ts";
import { ccmAlgorithm } from "./blocks/ccm.ts";
import { contrastAlgorithm } from "./blocks/contrast.ts";
import { denoiseAlgorithm } from "./blocks/denoise.ts";
import {
  cacAlgorithm,
  decompandAlgorithm,
  dpcAlgorithm,
  saturationAlgorithm,
} from "./blocks/fixed_blocks.ts";
import { geqAlgorithm } from "./blocks/geq.ts";
import { hdrAlgorithm } from "./hdr/hdr.ts";
import { luxAlgorithm } from "./blocks/lux.ts";
import { noiseAlgorithm } from "./blocks/noise.ts";
import { sdnAlgorithm } from "./blocks/sdn.ts";
import { sharpenAlgorithm } from "./blocks/sharpen.ts";
import { syncAlgorithm } from "./sync/settings.ts";
import { tonemapAlgorithm } from "./blocks/tonemap.ts";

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
