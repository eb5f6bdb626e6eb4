/**
 * The steps of a merge, as each thread carries them out. A step's parts write to separate places and
 * read only what earlier steps wrote, so it does not matter which thread takes which.
 */

import { alignRow, brightnessRatio } from "./align.ts";
import {
  blendBand,
  type BlendOrder,
  finishBand,
  type FinishOrder,
  type Variance,
} from "./blend.ts";
import { gaugeNoise, type GaugeOrder } from "./gauge.ts";
import type { BurstKernels } from "./kernels/signatures.ts";
import { BAND_ROWS, type BurstLayout, type PaddedPlane, type ThreadScratch } from "./layout.ts";
import { halveRows, type Rows, unpackRows } from "./planes.ts";

export type FrameRole = "reference" | "other";

export type Step =
  | { kind: "unpack"; frame: FrameRole; gain: number; ceiling: number }
  | { kind: "grey"; frame: FrameRole }
  /** All the smaller grey planes. For the other frame, it aligns them and gives `brightnessRatio`. */
  | { kind: "coarse"; frame: FrameRole }
  | { kind: "align" }
  | { kind: "gauge" } & GaugeOrder
  | { kind: "blend" } & BlendOrder
  | { kind: "finish" } & FinishOrder;

export type StepResult = number | Variance | undefined;

export interface ThreadSetup {
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  layout: BurstLayout;
  thread: number;
}

export class StepRunner {
  readonly #kernels: BurstKernels;
  readonly #layout: BurstLayout;
  readonly #scratch: ThreadScratch;

  constructor({ module, memory, layout, thread }: ThreadSetup) {
    const { exports } = new WebAssembly.Instance(module, { env: { memory } });
    this.#kernels = exports as unknown as BurstKernels;
    this.#layout = layout;
    this.#scratch = layout.scratch[thread];
  }

  /** Does this thread's share, and gives the step's result if it fell to this thread. */
  run(step: Step): StepResult {
    const [kernels, layout, scratch] = [this.#kernels, this.#layout, this.#scratch];
    const bandCount = layout.agreements.length;
    if (step.kind === "unpack") {
      const { mosaic } = layout[step.frame];
      for (const rows of this.#rowsOf(mosaic)) {
        unpackRows(kernels, layout, scratch, mosaic, rows, step);
      }
    } else if (step.kind === "grey") {
      const { mosaic, greys: [grey] } = layout[step.frame];
      for (const rows of this.#rowsOf(grey)) halveRows(kernels, grey, mosaic, rows, true);
    } else if (step.kind === "coarse") {
      for (const _ of this.#parts(1)) return this.#coarse(step.frame);
    } else if (step.kind === "align") {
      for (const row of this.#parts(layout.other.greys[0].rows)) alignRow(kernels, layout, 0, row);
    } else if (step.kind === "gauge") {
      for (const _ of this.#parts(1)) return gaugeNoise(kernels, layout, scratch, step);
    } else if (step.kind === "blend") {
      for (const band of this.#parts(bandCount)) blendBand(kernels, layout, scratch, band, step);
    } else for (const band of this.#parts(bandCount)) finishBand(kernels, layout, band, step);
  }

  #coarse(frame: FrameRole): number | undefined {
    const [kernels, layout] = [this.#kernels, this.#layout];
    const { greys } = layout[frame];
    for (let level = 1; level < greys.length; level++) {
      const { margin, bottom } = greys[level];
      halveRows(kernels, greys[level], greys[level - 1], { top: -margin, bottom }, false);
    }
    if (frame === "reference") return undefined;
    const finest = Math.min(1, greys.length - 1);
    for (let level = greys.length - 1; level >= finest; level--) {
      for (let row = 0; row < greys[level].rows; row++) alignRow(kernels, layout, level, row);
    }
    return brightnessRatio(kernels, layout, finest);
  }

  *#parts(count: number): Generator<number> {
    for (let part; (part = Atomics.add(this.#layout.nextPart, 0, 1)) < count;) yield part;
  }

  *#rowsOf({ margin, bottom }: PaddedPlane): Generator<Rows> {
    for (const part of this.#parts(Math.ceil((margin + bottom) / BAND_ROWS))) {
      const top = part * BAND_ROWS - margin;
      yield { top, bottom: Math.min(top + BAND_ROWS, bottom) };
    }
  }
}
