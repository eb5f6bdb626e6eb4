import type { StageContext } from "./stage_context.ts";
import type { Heap } from "../memory/heap.ts";
import type { Address } from "../kernels/link.ts";
import type { TemporalDenoise } from "../../params.ts";
import { MOSAIC_PLANES, type Producer } from "../memory/rows.ts";
import { allocateKeptFrame, type Extent, type KeptFrame, keptRow } from "../memory/kept_frames.ts";
import { type NoiseLine, noiseLine, toShare } from "./noise.ts";

/** The most that a still pixel takes from the past, which leaves a quarter of its noise. */
export const MAX_PAST_SHARE: number = toShare(0.875);
const KEPT_PLANES = MOSAIC_PLANES + 1;
const CHANGE_PLANES = MOSAIC_PLANES + 2;

export interface TemporalPlan {
  /** Threads remake the rows around their own, so the past is never written over. */
  past: KeptFrame;
  present: KeptFrame;
  growth: number;
  noise: NoiseLine;
  maxShare: number;
  /** The share below which a cell counts as not averaged. */
  threshold: number;
}

/** Keeps a denoised frame for each exposure of an HDR cadence, or just the one. */
export class TemporalPlanner {
  readonly #pasts = new Map<string, { frame: KeptFrame; exposureUs?: number }>();
  readonly #spare: KeptFrame[] = [];

  constructor(private readonly heap: Heap, private readonly extent: Extent) {}

  plan(params: TemporalDenoise | undefined, channel = ""): TemporalPlan | undefined {
    for (const [name, { frame }] of this.#pasts) {
      if (params && (name === "") === (channel === "")) continue;
      this.#pasts.delete(name);
      this.#spare.push(frame);
    }
    if (!params) return undefined;
    const last = this.#pasts.get(channel);
    const { exposureUs } = params;
    const ratio = exposureUs && last?.exposureUs ? exposureUs / last.exposureUs : 1;
    const isUsable = last !== undefined && ratio > 0.5 && ratio < 1.999;
    const past = last?.frame ?? this.#take();
    const present = this.#take();
    this.#pasts.set(channel, { frame: present, exposureUs });
    this.#spare.push(past);
    return {
      past,
      present,
      growth: isUsable ? Math.round((ratio - 1) * 32768) : 0,
      noise: noiseLine(params, 1),
      maxShare: isUsable ? MAX_PAST_SHARE : 0,
      threshold: Math.max(1, toShare(params.threshold)),
    };
  }

  #take(): KeptFrame {
    return this.#spare.pop() ?? allocateKeptFrame(this.heap, this.extent, KEPT_PLANES);
  }
}

/** The plane that holds each cell's share of the past. */
export function sharesOf(frame: KeptFrame, row: number, span: number): Address {
  return keptRow(frame, row) + MOSAIC_PLANES * span;
}

export function temporalStage(
  context: StageContext,
  plan: TemporalPlan,
  { black, noiseOrigin }: { black: number; noiseOrigin: number },
  source: Producer,
): Producer {
  const { kernels, window: { span } } = context;
  const raw = context.ring("before tdn", MOSAIC_PLANES, 2, source);
  const changes = context.ring(
    "changes",
    CHANGE_PLANES,
    3,
    (row, out) =>
      kernels.compareWithPast(out, raw.row(row), keptRow(plan.past, row), span, black, plan.growth),
  );
  return (row, out) => {
    const above = changes.row(row - 1), here = changes.row(row), below = changes.row(row + 1);
    kernels.blendWithPast(
      out,
      raw.row(row),
      above,
      here,
      below,
      sharesOf(plan.past, row, span),
      keptRow(plan.present, row),
      span,
      noiseOrigin,
      plan.noise.constant,
      plan.noise.slope,
      plan.maxShare,
    );
  };
}
