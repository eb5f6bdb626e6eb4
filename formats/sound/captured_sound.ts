/** The microphone's latest sound, which can be looked up by time and read between its samples. */

import { samplesIn, type SoundFormat } from "./track.ts";

/** Covers the largest shift against the video, and a disk that stalls for as long as it may. */
const KEPT_US = 32e6;
/** A piece's time is the median of what this many pieces say, which a few wild ones cannot move. */
const VOTING_PIECES = 15;
/** Pieces whose times are less far apart than this follow each other without a gap. */
const LEAST_GAP_US = 10_000;
/** The interpolating filter: a windowed sinc, worked out for this many places between samples. */
const [TAPS, PHASES] = [24, 1024];

function makeFilter(): Float32Array {
  return Float32Array.from({ length: (PHASES + 1) * TAPS }, (_, at) => {
    const angle = Math.PI * (at % TAPS - (TAPS / 2 - 1) - Math.floor(at / TAPS) / PHASES);
    const turn = 2 * angle / TAPS;
    const blackman = 0.42 + 0.5 * Math.cos(turn) + 0.08 * Math.cos(2 * turn);
    return angle === 0 ? 1 : blackman * Math.sin(angle) / angle;
  });
}

/** A position counts samples from the first that was ever captured. */
export class CapturedSound {
  readonly #format: SoundFormat;
  readonly #filter = makeFilter();
  readonly #capacity: number;
  /** A ring. Its first samples are repeated after its end, so that the filter never has to wrap. */
  readonly #ring: Int16Array;
  readonly #pieces: { position: number; startUs: number; endUs: number }[] = [];
  /** When position 0 was captured, according to each of the latest pieces. */
  readonly #originsUs: number[] = [];
  #end = 0;

  constructor(format: SoundFormat) {
    this.#format = format;
    this.#capacity = samplesIn(KEPT_US, format);
    this.#ring = new Int16Array((this.#capacity + TAPS) * format.channels);
  }

  add(samples: Int16Array, statedUs: number): void {
    const { channels, sampleRateHz } = this.#format;
    const [position, count] = [this.#end, samples.length / channels];
    const at = position % this.#capacity * channels;
    const fitting = this.#capacity * channels - at;
    this.#ring.set(samples.subarray(0, fitting), at);
    this.#ring.set(samples.subarray(fitting));
    this.#ring.copyWithin(this.#capacity * channels, 0, TAPS * channels);
    this.#end += count;

    const countedUs = position * 1e6 / sampleRateHz;
    if (this.#originsUs.push(statedUs - countedUs) > VOTING_PIECES) this.#originsUs.shift();
    const sorted = this.#originsUs.toSorted((a, b) => a - b);
    const startUs = countedUs + sorted[sorted.length >> 1];
    this.#pieces.push({ position, startUs, endUs: startUs + count * 1e6 / sampleRateHz });
    // A second of room is left, as reading may run a little behind the position that was looked up.
    const oldest = this.#end - this.#capacity + sampleRateHz;
    while (this.#pieces[0].position < oldest) this.#pieces.shift();
  }

  /** The position that was captured at a time; `gap` if none was, or `later` if one may yet be. */
  positionAt(timeUs: number): number | "gap" | "later" {
    const newest = this.#pieces.at(-1);
    if (!newest || timeUs >= newest.endUs) return "later";
    const piece = this.#pieces.findLast(({ startUs }) => startUs <= timeUs);
    if (!piece || timeUs > piece.endUs + LEAST_GAP_US) return "gap";
    return piece.position + (timeUs - piece.startUs) * this.#format.sampleRateHz / 1e6;
  }

  /** Whether all that `read` needs for a position has come. */
  reaches(position: number): boolean {
    return position + TAPS / 2 < this.#end;
  }

  /** Fills `into` with the sound at `position`, `position + step` and so on. */
  read(position: number, step: number, into: Int16Array): void {
    const [ring, filter, capacity] = [this.#ring, this.#filter, this.#capacity];
    const { channels } = this.#format;
    let place = (position + capacity - (TAPS / 2 - 1)) % capacity;
    for (let at = 0; at < into.length; place += step) {
      if (place >= capacity) place -= capacity;
      const first = place | 0;
      const weights = ((place - first) * PHASES + 0.5 | 0) * TAPS;
      for (let channel = 0; channel < channels; channel++) {
        let sum = 0;
        for (let tap = 0, from = first * channels + channel; tap < TAPS; tap++, from += channels) {
          sum += filter[weights + tap] * ring[from];
        }
        into[at++] = Math.max(-32768, Math.min(32767, Math.round(sum)));
      }
    }
  }
}
