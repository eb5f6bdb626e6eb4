/** Reduces a frame's grids to one reading for the part of the picture that should be sharp. */

import type { Rectangle } from "../../common/geometry.ts";
import type { ColourZones, Statistics } from "../../isp/statistics.ts";
import type { Grid } from "../alsc/schema.ts";
import type { CameraMode, PhaseGrid } from "../sensor.ts";
import type { FocusRules } from "./rules.ts";
import type { AfParameters } from "./schema.ts";

export interface PhaseReading {
  phase: number;
  confidence: number;
}

export interface SceneReading {
  contrast: number;
  /** The window's mean red, green and blue. */
  colour: readonly number[];
  looksInfrared: boolean;
}

export const NO_PHASE: PhaseReading = { phase: 0, confidence: 0 };

function overlap(start: number, size: number, otherStart: number, otherSize: number): number {
  return Math.max(0, Math.min(start + size, otherStart + otherSize) - Math.max(start, otherStart));
}

export function overlapArea(first: Rectangle, second: Rectangle): number {
  return overlap(first.x, first.width, second.x, second.width) *
    overlap(first.y, first.height, second.y, second.height);
}

/** Weights that sum to 1 for a grid over `area`: by overlap with the windows, or else central. */
function weigh({ columns, rows }: Grid, area: Rectangle, windows: readonly Rectangle[]): number[] {
  const [width, height] = [area.width / columns, area.height / rows];
  const [marginX, marginY] = [Math.floor(columns / 4), Math.floor(rows / 3)];
  const weights = Array.from({ length: columns * rows }, (_, index) => {
    const [column, row] = [index % columns, Math.floor(index / columns)];
    if (windows.length === 0) {
      return Number(
        column >= marginX && column < columns - marginX && row >= marginY && row < rows - marginY,
      );
    }
    const cell = { x: area.x + column * width, y: area.y + row * height, width, height };
    return windows.reduce((sum, window) => sum + overlapArea(cell, window), 0);
  });
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  return weights.map((weight) => weight && weight / total);
}

/** Infrared passes all three colour filters alike, which no visible light does. */
function isColourless(red: number, green: number, blue: number): boolean {
  return 5 * Math.min(red, green, blue) > 4 * Math.max(red, green, blue);
}

function isMostlyColourless({ r, g, b, count }: ColourZones): boolean {
  let balance = 0;
  for (let zone = 0; zone < count.length; zone++) {
    balance += isColourless(r[zone], g[zone], b[zone]) ? count[zone] : -count[zone];
  }
  return balance > 0;
}

export class FocusMeter {
  readonly #parameters: AfParameters;
  readonly #mode: CameraMode;
  readonly #windows: readonly Rectangle[];
  readonly #phaseArea: Rectangle;
  readonly #weights: Partial<Record<"phase" | "contrast" | "colour", number[]>> = {};

  /** Windows that lie outside the mode's crop are left out. */
  constructor(
    parameters: AfParameters,
    mode: CameraMode,
    windows: readonly Rectangle[],
    rules: FocusRules,
  ) {
    this.#phaseArea = rules.phaseCoversSensor ? { x: 0, y: 0, ...mode.sensorSize } : mode.crop;
    this.#parameters = parameters;
    this.#mode = mode;
    this.#windows = windows.filter((window) => overlapArea(window, mode.crop) > 0);
  }

  #weightsFor(kind: "phase" | "contrast" | "colour", grid: Grid): number[] {
    if (this.#weights[kind]?.length !== grid.columns * grid.rows) {
      const area = kind === "phase" ? this.#phaseArea : this.#mode.crop;
      this.#weights[kind] = weigh(grid, area, this.#windows);
    }
    return this.#weights[kind]!;
  }

  readPhase(grid: PhaseGrid): PhaseReading {
    const { conf_thresh, conf_clip } = this.#parameters;
    let confidence = 0;
    let phaseSum = 0;
    this.#weightsFor("phase", grid).forEach((weight, cell) => {
      if (grid.confidence[cell] < conf_thresh) return;
      const trust = weight * (Math.min(grid.confidence[cell], conf_clip) - (conf_thresh >> 1));
      confidence += trust;
      phaseSum += trust * grid.phase[cell];
    });
    return confidence >= 1 ? { phase: phaseSum / confidence, confidence } : NO_PHASE;
  }

  readScene({ focus, zones }: Statistics): SceneReading {
    const weighted = (weights: number[], values: Float64Array): number => {
      let sum = 0;
      for (let cell = 0; cell < weights.length; cell++) sum += weights[cell] * values[cell];
      return sum;
    };
    const weights = this.#weightsFor("colour", zones);
    const pixels = weighted(weights, zones.count);
    const [red, green, blue] = [zones.r, zones.g, zones.b]
      .map((sums) => pixels > 0 ? weighted(weights, sums) / pixels : 0);
    return {
      contrast: weighted(this.#weightsFor("contrast", focus), focus.contrast),
      colour: [red, green, blue],
      looksInfrared: Boolean(this.#parameters.check_for_ir) && isColourless(red, green, blue) &&
        isMostlyColourless(zones),
    };
  }
}
