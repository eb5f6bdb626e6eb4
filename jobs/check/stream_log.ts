/** The frames of one scripted stream, and what was written to the sensor during each. */

import type { ScriptWrite } from "../../sources/script.ts";
import type { SensorCodes } from "../../sources/sensors/timing.ts";
import { quantile } from "../../tuning/calibrate/maths.ts";
import type { Picture } from "./picture.ts";

export interface TimedFrame {
  /** The driver's count, which includes the frames that were lost. */
  position: number;
  timeUs: number;
}

export interface LoggedFrame extends TimedFrame {
  picture: Picture;
}

/** A write that ends this share of a frame later than the promptest may have missed its frame. */
const LATE_SHARE = 0.5;
/** Timestamps this many frames apart give a frame time in which their jitter is small. */
const BASELINE_FRAMES = 12;

/** The usual time from one frame to the next. Lost frames and late timestamps do not move it. */
export function frameTimeUs(frames: readonly TimedFrame[]): number {
  const between = (gap: number): number[] =>
    frames.slice(gap).map((frame, at) =>
      (frame.timeUs - frames[at].timeUs) / (frame.position - frames[at].position)
    );
  const roughUs = quantile(between(1), 0.5);
  const gap = Math.min(BASELINE_FRAMES, Math.floor(frames.length / 2));
  // A frame that the sensor skipped lengthens a span without being counted.
  const sound = between(gap).filter((us) => Math.abs(us / roughUs - 1) < 0.25 / gap);
  return sound.length > 0 ? quantile(sound, 0.5) : roughUs;
}

export class StreamLog {
  readonly frames: LoggedFrame[] = [];
  readonly writes: ScriptWrite[] = [];

  /** `first` was written before the stream began. */
  constructor(readonly first: SensorCodes) {}

  get latest(): LoggedFrame {
    return this.frames.at(-1)!;
  }

  /**
   * Gives the codes that the sensor held once the writes during a frame were done, or undefined
   * where a late or failed write leaves that in doubt.
   */
  writtenCodes(): (position: number) => SensorCodes | undefined {
    const doubtful = this.#doubtfulPositions();
    return (position) => {
      if (doubtful.has(position)) return undefined;
      return this.writes.findLast((write) => write.position <= position)?.codes ?? this.first;
    };
  }

  #doubtfulPositions(): Set<number> {
    const frameUs = frameTimeUs(this.frames);
    // Receivers stamp a frame at its start or at its end, so only the differences of lags tell.
    const lagsUs = this.writes.map(({ position, doneAtNs }) => {
      const frame = this.frames.findLast((one) => one.position <= position) ?? this.frames[0];
      const stampUs = frame.timeUs + (position - frame.position) * frameUs;
      return doneAtNs === undefined ? undefined : Number(doneAtNs) / 1000 - stampUs;
    });
    const delivered = new Set(this.frames.map(({ position }) => position));
    const promptUs = promptLagUs(lagsUs.filter((_, at) => delivered.has(this.writes[at].position)));
    const doubtful = new Set<number>();
    this.writes.forEach(({ position }, at) => {
      const nextPosition = this.writes[at + 1]?.position ?? position + 1;
      const lateFrames = ((lagsUs[at] ?? Infinity) - promptUs) / frameUs;
      const end = Math.min(nextPosition, position + lateFrames - LATE_SHARE);
      for (let unsure = position; unsure < end; unsure++) doubtful.add(unsure);
    });
    return doubtful;
  }
}

/** The lag of a prompt write. The very least might belong to a late timestamp. */
function promptLagUs(lagsUs: readonly (number | undefined)[]): number {
  return quantile(lagsUs.filter((lagUs) => lagUs !== undefined), 0.2);
}
