/**
 * Configs for the Pi 5's back end, which develops raw frames from memory.
 *
 * A config is complete in itself. Its formats, scalers and tiles change only with the crops, so
 * they are worked out and checked once, and kept. Each frame's config is a copy of those with the
 * frame's own blocks filled in, none of which can make a tile unsafe.
 */

import type { Rectangle } from "../../../common/geometry.ts";
import type { ProcessOptions } from "../../isp.ts";
import { viewOf } from "../fixed_point.ts";
import { isSameRectangle } from "../refusal.ts";
import {
  type BackEndParams,
  commonBlackLevel,
  levelStretch,
  putBayerBlocks,
  putRgbBlocks,
} from "./blocks.ts";
import { AT, BACK_END_CONFIG_BYTES } from "./config_layout.ts";
import { type BackEndFormats, type Geometry, type GeometryChoice, geometryOf } from "./geometry.ts";
import { type BufferUse, covers, History, keptFrameBits, StitchPair } from "./kept_frames.ts";

export { BACK_END_CONFIG_BYTES };
export type { BackEndOutput } from "./geometry.ts";
export type { BufferUse };

export interface BackEndSetup extends BackEndFormats {
  /** False if there are no buffers for history or stitching, which are then off. */
  keepsHistory: boolean;
  /** As the front end was told: true if each channel still has its own black level. */
  keepsBlackLevels?: boolean;
  /** Applies `levelStretch`, which libcamera does not. */
  stretchesLevels?: boolean;
  /**
   * For comparing with libcamera, which reads kept frames even after a pause or where the crop has
   * outgrown them, and gives a stitched frame the digital gain of whichever exposure came last.
   */
  followsLibcamera?: boolean;
}

/** The buffers that a job needs besides its input and pictures. An absent pair is not used. */
export interface BackEndJob {
  /** For the nodes `tdn_input` and `tdn_output`. */
  history?: BufferUse;
  /** For the nodes `stitch_input` and `stitch_output`. */
  stitch?: BufferUse;
}

/** Enough for a stream and the stills beside it, while a zoom passes through. */
const KEPT_GEOMETRIES = 4;

function isSameChoice(a: GeometryChoice, b: GeometryChoice): boolean {
  return a.writesKeptFrame === b.writesKeptFrame && a.hasShading === b.hasShading &&
    a.hasAberration === b.hasAberration && a.crops.length === b.crops.length &&
    a.crops.every((crop, index) => isSameRectangle(crop, b.crops[index]));
}

/** Writes the configs of one stream, whose jobs must run in the order in which they were written. */
export class BackEndConfigs {
  readonly #crops: readonly Rectangle[];
  readonly #history: History;
  readonly #stitchPair: StitchPair;
  readonly #geometries: { choice: GeometryChoice; geometry: Geometry }[] = [];
  /** The target may be uncached memory, so it is written once, from here. */
  readonly #draft = new Uint8Array(BACK_END_CONFIG_BYTES);
  readonly #view = viewOf(this.#draft);

  constructor(private readonly setup: BackEndSetup) {
    this.#crops = setup.outputs.map(({ crop }) => crop);
    const suffices = setup.followsLibcamera ? (): boolean => true : covers;
    this.#history = new History(suffices);
    this.#stitchPair = new StitchPair(suffices);
  }

  /**
   * Fills `target` with one frame's config. `params.decompand` is the front end's work. If the
   * crops cannot be tiled it throws a `HardwareRefusal`, and neither `target` nor the stream changes.
   */
  write(target: Uint8Array, params: BackEndParams, options: ProcessOptions = {}): BackEndJob {
    const { keepsHistory, keepsBlackLevels = false, followsLibcamera } = this.setup;
    const isInStream = keepsHistory && !options.isAside;
    const temporal = isInStream ? params.temporalDenoise : undefined;
    const exposure = isInStream ? params.stitch : undefined;
    const { bytes, covered } = this.#geometry({
      crops: options.crops ?? this.#crops,
      writesKeptFrame: Boolean(temporal || exposure),
      hasShading: Boolean(params.shading),
      hasAberration: Boolean(params.chromaticAberration),
    });
    const view = this.#view;
    this.#draft.set(bytes);

    if (isInStream && !followsLibcamera) {
      if (!temporal) this.#history.forget();
      if (!exposure) this.#stitchPair.forget();
    }
    const history = temporal &&
      this.#history.put(view, temporal, commonBlackLevel(params), covered);
    const stitch = exposure && this.#stitchPair.put(view, exposure, params.digitalGain, covered);
    let suited = params;
    if (params.withoutHistory && history?.read === undefined) {
      suited = { ...suited, ...params.withoutHistory };
    }
    if (stitch?.read !== undefined && !followsLibcamera) {
      suited = { ...suited, digitalGain: this.#stitchPair.shortDigitalGain! };
    }
    if (this.setup.stretchesLevels) {
      suited = { ...suited, digitalGain: suited.digitalGain * levelStretch(params) };
    }

    const bayerBits = putBayerBlocks(view, suited, keepsBlackLevels);
    this.#enable(AT.bayerEnables, bayerBits | keptFrameBits(history, stitch));
    this.#enable(AT.rgbEnables, putRgbBlocks(view, suited));
    target.set(this.#draft);
    return { history, stitch };
  }

  #enable(offset: number, bits: number): void {
    this.#view.setUint32(offset, this.#view.getUint32(offset, true) | bits, true);
  }

  #geometry(choice: GeometryChoice): Geometry {
    const known = this.#geometries.find((entry) => isSameChoice(entry.choice, choice));
    if (known) return known.geometry;
    const geometry = geometryOf(this.setup, choice);
    const crops = choice.crops.map((crop) => ({ ...crop }));
    this.#geometries.unshift({ choice: { ...choice, crops }, geometry });
    this.#geometries.splice(KEPT_GEOMETRIES);
    return geometry;
  }
}
