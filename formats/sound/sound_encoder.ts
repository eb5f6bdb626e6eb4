/**
 * Codes an unbroken stream of sound with ffmpeg. It is first given silence, which shows that the
 * settings work, gets its slow start over with, and tells the codec's delay. The stream's time 0
 * comes after that silence, at the start of a packet.
 */

import { withDeadline } from "../../common/deadline.ts";
import { CamtoolError } from "../../common/errors.ts";
import { roundUp } from "../../common/numbers.ts";
import { CODEC_ID, FLAC_PACKET_SAMPLES, samplesPerPacket, withoutPreSkip } from "./codecs.ts";
import type { MatroskaBlock } from "./matroska_reader.ts";
import { SOUND_START_DEADLINE_MS, SoundProcess } from "./sound_process.ts";
import { samplesIn, type SoundFormat, type SoundPacket, type SoundTrack } from "./track.ts";

export interface SoundCoding extends SoundFormat {
  /** ffmpeg's name for an encoder or a codec. */
  codec: string;
  bitsPerSecond?: number;
}

const STALL_DEADLINE_MS = 10_000;
/** More than any encoder holds back. */
const OPENING_SILENCE_SAMPLES = 48_000;
/** Keeps the first packets' times above 0, or ffmpeg would shift them and hide the delay. */
const TIME_OFFSET_S = 10;
/** ffmpeg has encoders of its own under these names, which it refuses as experimental. */
const ENCODERS = new Map([["opus", "libopus"], ["vorbis", "libvorbis"], ["mp3", "libmp3lame"]]);
const OWN_ARGUMENTS = new Map([
  ["flac", ["-frame_size", `${FLAC_PACKET_SAMPLES}`]],
  // No packet may lean on the bytes of those before it, since a file can begin at any.
  ["libmp3lame", ["-reservoir", "0"]],
]);

function codingArguments({ codec, bitsPerSecond, sampleRateHz, channels }: SoundCoding): string[] {
  const format = ["-ar", `${sampleRateHz}`, "-ac", `${channels}`];
  const encoder = ENCODERS.get(codec) ?? codec;
  return [
    ...["-f", "s16le", ...format, "-i", "pipe:0", ...format, "-c:a", encoder],
    ...bitsPerSecond ? ["-b:a", `${bitsPerSecond}`] : [],
    ...OWN_ARGUMENTS.get(encoder) ?? [],
    ...["-output_ts_offset", `${TIME_OFFSET_S}`],
  ];
}

export class SoundEncoder {
  onPacket?: (packet: SoundPacket) => void;
  /** Gives the reason why it ended, once it has. */
  readonly ended: Promise<string>;
  readonly #coding: SoundCoding;
  readonly #process: SoundProcess;
  readonly #firstPacket = Promise.withResolvers<void>();
  #track?: SoundTrack;
  /** How many samples of silence go before time 0. */
  #silentSamples = OPENING_SILENCE_SAMPLES;
  /** Where the next packet begins, for a codec whose packets are all of one length. */
  #nextSample = 0;

  private constructor(coding: SoundCoding) {
    this.#coding = coding;
    this.#process = new SoundProcess(codingArguments(coding), (block) => this.#take(block));
    this.ended = this.#process.ended;
  }

  static async open(coding: SoundCoding): Promise<SoundEncoder> {
    const encoder = new SoundEncoder(coding);
    await encoder.#start();
    return encoder;
  }

  get track(): SoundTrack {
    return this.#track!;
  }

  /** One call at a time. A failure shows in `ended`. */
  async write(samples: Int16Array): Promise<void> {
    const bytes = new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength);
    if (bytes.length) await this.#orKill(this.#process.input.write(bytes), STALL_DEADLINE_MS);
  }

  /** Lets out the packets that it still holds, and ends. */
  async finish(): Promise<void> {
    this.#process.input.close().catch(() => {});
    await this.#orKill(this.ended, STALL_DEADLINE_MS);
    await this.ended;
  }

  async abandon(): Promise<void> {
    await this.#process.kill("it was closed");
  }

  async #start(): Promise<void> {
    const { codec, channels } = this.#coding;
    this.#process.input.write(new Uint8Array(2 * channels * OPENING_SILENCE_SAMPLES))
      .catch(() => {});
    const starting = Promise.race([this.#firstPacket.promise, this.ended]);
    await this.#orKill(starting, SOUND_START_DEADLINE_MS);
    if (!this.#track) {
      const reason = await this.ended;
      const kind = reason.startsWith("ffmpeg ") ? "output" : "usage";
      throw new CamtoolError(kind, `Cannot code the sound as ${codec}: ${reason}`);
    }
    await this.write(new Int16Array(channels * (this.#silentSamples - OPENING_SILENCE_SAMPLES)));
  }

  #take({ codec, data, delayUs, timeUs }: MatroskaBlock): void {
    const { sampleRateHz, channels } = this.#coding;
    const statedSample = samplesIn(timeUs - TIME_OFFSET_S * 1e6, this.#coding);
    if (!this.#track) {
      const { codecId, codecPrivate } = codec;
      const length = samplesPerPacket(codecId, this.#coding);
      this.#track = { ...codec, sampleRateHz, channels, samplesPerPacket: length };
      if (codecId === CODEC_ID.opus) this.#track.codecPrivate = withoutPreSkip(codecPrivate!);
      // Versions of ffmpeg differ in whether their times include a delay that they also state.
      const first = this.#nextSample = delayUs ? -samplesIn(delayUs, this.#coding) : statedSample;
      this.#silentSamples = first + roundUp(OPENING_SILENCE_SAMPLES - first, length ?? 1);
      this.#firstPacket.resolve();
    }
    // Counting is exact, where ffmpeg's times are rounded.
    const length = this.#track.samplesPerPacket;
    const sample = (length ? this.#nextSample : statedSample) - this.#silentSamples;
    this.#nextSample += length ?? 0;
    if (!data.length) return;
    this.onPacket?.({ data, timestampUs: Math.round(sample * 1e6 / sampleRateHz) });
  }

  async #orKill(work: Promise<unknown>, durationMs: number): Promise<void> {
    await withDeadline(work, durationMs, () => {
      this.#process.kill(`ffmpeg did not answer for ${durationMs / 1000} s`);
      return new Error();
    }).catch(() => {});
  }
}
