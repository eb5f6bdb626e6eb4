/**
 * Turns what a microphone captured into an unbroken stream of sound on a recording's own clock.
 *
 * Each video frame says which moment of capture belongs at its time in the output. The sound is
 * made in short blocks. For each, the aligner looks up the sample that was captured at the right
 * moment, and compares it with the one that would come next if it simply read on. A small
 * difference is the drift of the microphone's crystal, and is worked off by reading a little faster
 * or slower. A large one is a pause or lost sound: the old sound fades out, and the new fades in at
 * its right place. Where nothing was captured there is silence. It has no clock of its own.
 */

import { clamp } from "../../common/numbers.ts";
import { CapturedSound } from "./captured_sound.ts";
import { samplesIn, type SoundFormat } from "./track.ts";

const BLOCK_US = 10_000;
const FADE_US = 5000;
/** A larger error is put right at once. */
const MOST_ERROR_US = 25_000;
/** A smaller one shrinks with this time constant, so that jitter does not make the pitch waver. */
const CORRECTION_TIME_US = 2e6;
/** A twelfth of a semitone. */
const MOST_SPEED_CHANGE = 0.005;
const MOST_TAKEN_US = 1e6;

export interface FrameMoment {
  /** Its time in the output. */
  timestampUs: number;
  durationUs: number;
  /** The moment whose sound belongs at `timestampUs`, on the microphone's clock. */
  capturedUs: number;
}

/** A stretch of the output that begins where the one before it ends. */
interface Span {
  endSample: number;
  /** Capture time less output time. Absent where there is to be silence. */
  offsetUs?: number;
}

export class SoundAligner {
  readonly #format: SoundFormat;
  readonly #captured: CapturedSound;
  readonly #fadeSamples: number;
  readonly #spans: Span[] = [];
  /** The sound that is made but not yet taken. Its end is kept back, in case it must fade out. */
  readonly #made: Int16Array;
  #madeLength = 0;
  #outputSample = 0;
  #lastOffsetUs?: number;
  /** The reading of captured sound that is under way, if there is no silence. */
  #run?: { position: number; sampleCount: number };

  constructor(format: SoundFormat) {
    this.#format = format;
    this.#captured = new CapturedSound(format);
    this.#fadeSamples = samplesIn(FADE_US, format);
    this.#made = new Int16Array(samplesIn(MOST_TAKEN_US, format) * format.channels);
  }

  /** Whether the sound of some frame has yet to be made. */
  get isBehind(): boolean {
    return this.#spans.length > 0;
  }

  addSound(samples: Int16Array, startUs: number): void {
    this.#captured.add(samples, startUs);
  }

  addFrame({ timestampUs, durationUs, capturedUs }: FrameMoment): void {
    const offsetUs = capturedUs - timestampUs;
    // Frames lost next to a pause may lie on either side, and nothing of the pause may be heard.
    if (Math.abs(offsetUs - (this.#lastOffsetUs ?? offsetUs)) > MOST_ERROR_US) {
      this.#spans.push({ endSample: samplesIn(timestampUs, this.#format) });
    }
    this.#lastOffsetUs = offsetUs;
    this.#spans.push({ endSample: samplesIn(timestampUs + durationUs, this.#format), offsetUs });
  }

  /**
   * The next sound, as far as it can be made and up to a second of it. Sound from before
   * `overdueUs` that has not come is no longer waited for.
   */
  take(overdueUs: number): Int16Array {
    const { channels } = this.#format;
    while (this.#spans.length) {
      const [span] = this.#spans;
      const left = span.endSample - this.#outputSample;
      const count = Math.min(left, samplesIn(BLOCK_US, this.#format));
      const end = this.#madeLength + count * channels;
      if (left <= 0) this.#spans.shift();
      else if (end > this.#made.length) break;
      else if (this.#makeBlock(span, this.#made.subarray(this.#madeLength, end), overdueUs)) {
        this.#madeLength = end;
        this.#outputSample += count;
      } else break;
    }
    return this.#handOver(Math.max(0, this.#madeLength - this.#fadeSamples * channels));
  }

  /** The sound that `take` has kept back, faded out. */
  finish(): Int16Array {
    this.#endRun();
    return this.#handOver(this.#madeLength);
  }

  #handOver(length: number): Int16Array {
    const taken = this.#made.slice(0, length);
    this.#made.copyWithin(0, length, this.#madeLength);
    this.#madeLength -= length;
    return taken;
  }

  /** False if the block must wait for the microphone. */
  #makeBlock({ offsetUs }: Span, block: Int16Array, overdueUs: number): boolean {
    if (offsetUs !== undefined) {
      const timeUs = offsetUs + this.#outputSample * 1e6 / this.#format.sampleRateHz;
      const position = this.#captured.positionAt(timeUs);
      if (typeof position === "number" && this.#readBlock(position, block)) return true;
      if (position !== "gap" && timeUs >= overdueUs) return false;
    }
    this.#endRun();
    block.fill(0);
    return true;
  }

  /** False if not all of the block has been captured yet. */
  #readBlock(rightPosition: number, block: Int16Array): boolean {
    const { channels, sampleRateHz } = this.#format;
    const errorUs = (rightPosition - (this.#run?.position ?? Infinity)) * 1e6 / sampleRateHz;
    const readsOn = Math.abs(errorUs) <= MOST_ERROR_US;
    const run = readsOn ? this.#run! : { position: rightPosition, sampleCount: 0 };
    const change = readsOn ? errorUs / CORRECTION_TIME_US : 0;
    const step = 1 + clamp(change, -MOST_SPEED_CHANGE, MOST_SPEED_CHANGE);
    const count = block.length / channels;
    if (!this.#captured.reaches(run.position + count * step)) return false;
    if (!readsOn) this.#endRun();
    this.#captured.read(run.position, step, block);
    const fadingLength = Math.min(count, this.#fadeSamples - run.sampleCount) * channels;
    for (let at = 0; at < fadingLength; at++) {
      block[at] *= (run.sampleCount + Math.floor(at / channels)) / this.#fadeSamples;
    }
    this.#run = { position: run.position + count * step, sampleCount: run.sampleCount + count };
    return true;
  }

  #endRun(): void {
    if (!this.#run) return;
    this.#run = undefined;
    const { channels } = this.#format;
    const length = Math.min(this.#madeLength, this.#fadeSamples * channels);
    for (let back = 0; back < length; back++) {
      this.#made[this.#madeLength - 1 - back] *= Math.floor(back / channels) / this.#fadeSamples;
    }
  }
}
