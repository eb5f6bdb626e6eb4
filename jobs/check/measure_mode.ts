/**
 * Measures a sensor, one mode after another. A mode is metered, and then streams once for all its
 * trials: pictures first, then blanking. Each flip needs a short stream of its own, as drivers lock
 * the flips while they stream. A spoiled mode is tried again, with slower frames if any were lost.
 */

import type { SensorBeliefs } from "../../sources/script.ts";
import type { SensorCodes } from "../../sources/sensors/timing.ts";
import type { SensorMode } from "../../sources/source.ts";
import type { RawFormat } from "../../formats/raw_format.ts";
import { movesOrder } from "./flips.ts";
import type { GainPoint } from "./gain_law.ts";
import { findLitCode, type Lighting, measurePicture } from "./measure_picture.ts";
import { measureTiming } from "./measure_timing.ts";
import { gainCodesOf, type Measurement } from "./measurement.ts";
import { driverLineUs, meter, SHORTEST_FRAME_US, wantedLinesAfter } from "./metering.ts";
import { siteLevels } from "./picture.ts";
import { ScriptedStream, type TestedCamera } from "./scripted_stream.ts";
import { Spoiled, type Trouble } from "./troubles.ts";

/** Many sensors expose their first frames wrongly, whatever their descriptions say. */
const LEAST_SPOILED_FRAMES = 2;
/** By trouble, how often a mode is tried in all. A scene's light is not expected to mend itself. */
const MOST_TRIES: Partial<Record<Trouble, number>> = { irregular: 3, changing: 2, movement: 2 };

/** Gives undefined, and notes the trouble, if the work is spoiled. */
async function unlessSpoiled<T>(found: Measurement, work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof Spoiled)) throw error;
    if (!found.troubles.includes(error.trouble)) found.troubles.push(error.trouble);
  }
}

export class ModeMeasurer {
  /** What one mode teaches about the next. It shortens the search and decides no result. */
  #exposureUs?: number;
  #gains?: readonly GainPoint[];
  #litCode?: number;
  #hasSoughtLitCode = false;
  /** Troubles that trying again has not cured. */
  readonly #lasting = new Set<Trouble>();

  constructor(private readonly camera: TestedCamera, private readonly isHdr: boolean) {}

  /** The camera must be configured for this mode, without flips. */
  async measure(mode: SensorMode, beliefs: SensorBeliefs): Promise<Measurement> {
    let leastFrameUs = SHORTEST_FRAME_US;
    for (let tries = 1;; tries++) {
      const found: Measurement = { flips: {}, troubles: [] };
      const litCode = this.#litCode;
      await unlessSpoiled(found, this.#tryMode(mode, beliefs, leastFrameUs, found));
      const mayMend = (trouble: Trouble): boolean =>
        !this.#lasting.has(trouble) && tries < (MOST_TRIES[trouble] ?? 1);
      if (litCode === this.#litCode && !found.troubles.some(mayMend)) {
        for (const trouble of found.troubles) this.#lasting.add(trouble);
        return found;
      }
      if (found.troubles.includes("irregular")) {
        const shortestUs = this.camera.stream.mode.frameDurationUs.min;
        leastFrameUs = 1.7 * Math.max(leastFrameUs, Math.min(shortestUs, 100_000));
      }
      await this.camera.configure({ mode, hflip: false, vflip: false });
    }
  }

  async #tryMode(
    mode: SensorMode,
    beliefs: SensorBeliefs,
    leastFrameUs: number,
    found: Measurement,
  ): Promise<void> {
    const { camera } = this;
    const { hiddenFrames, mistrustedFrames } = beliefs.description;
    const spoiledFrames = Math.max(
      LEAST_SPOILED_FRAMES,
      ...[hiddenFrames, mistrustedFrames].flatMap(Object.values),
    );
    const start = (first: SensorCodes): Promise<ScriptedStream> =>
      ScriptedStream.start(camera, first, spoiledFrames);
    const gainCode = this.#litCode ?? gainCodesOf(beliefs).min;
    const stream = await meter(beliefs, start, {
      leastFrameUs,
      gainCode,
      exposureUs: this.#exposureUs,
    });
    const { first, latest: { picture } } = stream.log;
    this.#exposureUs = wantedLinesAfter(first.exposureLines, picture.brightness) *
      driverLineUs(beliefs);

    const { bitDepth } = camera.stream.mode;
    const setup = { beliefs, bitDepth, isLinear: !this.isHdr, expected: this.#gains };
    const lighting = await unlessSpoiled(found, measurePicture(stream, setup, found));
    this.#gains = found.ladder?.points ?? this.#gains;
    if (found.troubles.includes("dark") && !this.#hasSoughtLitCode) {
      this.#hasSoughtLitCode = true;
      this.#litCode = await findLitCode(stream, setup);
      if (this.#litCode !== undefined) return;
    }
    await measureTiming(stream, beliefs, lighting, found);
    if (lighting && !camera.stream.mode.isMono) {
      await this.#measureFlips(mode, () => start(first), siteLevels(picture), lighting, found);
    }
  }

  async #measureFlips(
    mode: SensorMode,
    start: () => Promise<ScriptedStream>,
    uprightLevels: number[],
    { black }: Lighting,
    found: Measurement,
  ): Promise<void> {
    const upright = this.camera.stream;
    for (const flip of ["hflip", "vflip"] as const) {
      // A request mirrors the upright picture, whose axes are swapped for a sensor on its side.
      const other = flip === "hflip" ? "vflip" : "hflip";
      const flipped = await this.camera.configure({
        mode,
        hflip: false,
        vflip: false,
        [this.camera.source.info.uprightRotation ? other : flip]: true,
      });
      if (flipped.mode[flip] === upright.mode[flip]) {
        found.flips[flip] = null;
        continue;
      }
      const levels = siteLevels((await start()).log.latest.picture);
      found.flips[flip] = {
        believed: (flipped.format as RawFormat).order !== (upright.format as RawFormat).order,
        measured: movesOrder(flip, uprightLevels, levels, black),
      };
    }
  }
}
