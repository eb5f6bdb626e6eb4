/**
 * Gives each video packet its sound on the way to an output.
 *
 * A frame's time tells the aligner which sound to make, and that goes through the encoder. The
 * frame waits here, in memory, until its sound is back: usually a fifth of a second. If the sound
 * is overdue the frame goes on without, and the sound travels with a later one. The newest frame
 * always stays, so that the end of the sound has a frame to travel with.
 */

import type { NoticeHandler } from "../../common/errors.ts";
import { sleep } from "../../common/sleep.ts";
import type { Microphone } from "../../formats/sound/microphone.ts";
import { SoundAligner } from "../../formats/sound/sound_aligner.ts";
import type { SoundEncoder } from "../../formats/sound/sound_encoder.ts";
import type { FrameSound, SoundPacket } from "../../formats/sound/track.ts";
import type { LoggedPacket, PacketOutput } from "../recorder/packet_output.ts";
import { MAX_BACKLOG_BYTES } from "../recorder/write_queue.ts";

/** Sound that is this much later than the microphone's usually is gets replaced by silence. */
const MICROPHONE_WAIT_US = 1e6;
const FRAME_WAIT_US = MICROPHONE_WAIT_US + 500_000;
const TICK_MS = 100;
/** After camtool itself has stood still, the sound is only waiting to be read, and gets more time. */
const OWN_STALL = { leastUs: 300_000, catchingUpUs: 1e6, extraWaitUs: 10e6 };
const CLOSING_POLL_MS = 10;
/** Opus needs 80 ms to settle, and the other codecs less. */
const LEAD_IN_PACKETS = 5;

export interface SoundChain {
  microphone: Pick<Microphone, "onSound" | "latenessUs" | "close">;
  encoder: SoundEncoder;
  /** How much later than the picture the sound is to be heard. */
  delayUs: number;
  /** The time now on the microphone's clock. */
  nowUs(): number;
  /** A frame's moment on that clock. */
  momentUs(packet: LoggedPacket): number;
  onNotice: NoticeHandler;
}

export class SoundOutput implements PacketOutput {
  readonly #output: PacketOutput;
  readonly #chain: SoundChain;
  readonly #aligner: SoundAligner;
  readonly #timer: ReturnType<typeof setInterval>;
  readonly #held: { packet: LoggedPacket; dueUs: number }[] = [];
  /** Coded sound that no frame has taken yet, and the last that was taken. */
  readonly #coded: SoundPacket[] = [];
  #leadIn: SoundPacket[] = [];
  #heldBytes = 0;
  #takenCount = 0;
  #passedCount = 0;
  #lastTurnUs = Infinity;
  #caughtUpUs = -Infinity;
  #coding?: Promise<void>;
  /** The last write to the output. Once one has failed, so do all after it. */
  #writing = Promise.resolve();
  #isClosing = false;
  #hasEncoderFailed = false;

  constructor(output: PacketOutput, chain: SoundChain) {
    const { microphone, encoder, onNotice } = chain;
    this.#output = output;
    this.#chain = chain;
    this.#aligner = new SoundAligner(encoder.track);
    microphone.onSound = (samples, startUs) => {
      this.#aligner.addSound(samples, startUs);
      this.#advance();
    };
    encoder.onPacket = (packet) => {
      this.#coded.push(packet);
      this.#advance();
    };
    encoder.ended.then((reason) => {
      if (this.#isClosing) return;
      this.#hasEncoderFailed = true;
      onNotice(`The sound encoder stopped (${reason}). The video goes on without sound`);
      return microphone.close();
    });
    this.#timer = setInterval(() => this.#advance(), TICK_MS);
  }

  get frameCount(): number {
    return this.#output.frameCount;
  }

  get unwrittenCount(): number {
    // A circular buffer takes many frames that it is not meant to write.
    const keptCount = this.#passedCount - (this.#output.unwrittenCount ?? 0);
    return Math.max(0, this.#takenCount - Math.max(keptCount, this.frameCount));
  }

  async write(packet: LoggedPacket): Promise<void> {
    // A slow output holds up the caller, which then knows of the backlog.
    await this.#writing;
    const { delayUs, nowUs, momentUs } = this.#chain;
    const capturedUs = momentUs(packet) - delayUs;
    if (!this.#hasEncoderFailed) this.#aligner.addFrame({ ...packet, capturedUs });
    this.#held.push({ packet, dueUs: Math.max(nowUs(), capturedUs) + FRAME_WAIT_US });
    this.#heldBytes += packet.data.length;
    this.#takenCount++;
    this.#advance();
  }

  async close(): Promise<void> {
    try {
      await this.#finishSound();
      while (this.#held.length) this.#release();
      await this.#writing;
    } catch (error) {
      await this.#output.close().catch(() => {});
      throw error;
    }
    await this.#output.close();
  }

  async #finishSound(): Promise<void> {
    const { microphone, encoder, delayUs, nowUs } = this.#chain;
    // The last frame may be a long one, whose end is not waited for.
    const dueUs = nowUs() + Math.max(0, -delayUs) + microphone.latenessUs + MICROPHONE_WAIT_US;
    while (this.#aligner.isBehind && !this.#hasEncoderFailed && nowUs() < dueUs) {
      await sleep(CLOSING_POLL_MS);
      this.#advance();
    }
    this.#isClosing = true;
    clearInterval(this.#timer);
    await Promise.all([microphone.close(), this.#coding]);
    while (this.#aligner.isBehind) await encoder.write(this.#aligner.take(Infinity));
    await encoder.write(this.#aligner.finish());
    await encoder.finish();
  }

  /** The time now, held back by as much as sound is late for a known reason. */
  #deadlineClockUs(): number {
    const nowUs = this.#chain.nowUs();
    if (nowUs - this.#lastTurnUs > OWN_STALL.leastUs) {
      this.#caughtUpUs = nowUs + OWN_STALL.catchingUpUs;
    }
    this.#lastTurnUs = nowUs;
    return nowUs -
      (nowUs < this.#caughtUpUs ? OWN_STALL.extraWaitUs : this.#chain.microphone.latenessUs);
  }

  #advance(): void {
    if (this.#isClosing) return;
    const nowUs = this.#deadlineClockUs();
    if (!this.#coding && !this.#hasEncoderFailed) {
      const samples = this.#aligner.take(nowUs - MICROPHONE_WAIT_US);
      if (samples.length) {
        this.#coding = this.#chain.encoder.write(samples).then(() => {
          this.#coding = undefined;
          this.#advance();
        });
      }
    }
    while (this.#isOldestReady(nowUs)) this.#release();
  }

  #isOldestReady(nowUs: number): boolean {
    const [oldest, next] = this.#held;
    if (this.#hasEncoderFailed) return oldest !== undefined;
    if (!next) return false;
    const hasSound = (this.#coded.at(-1)?.timestampUs ?? -Infinity) >= next.packet.timestampUs;
    return hasSound || nowUs > oldest.dueUs || this.#heldBytes > MAX_BACKLOG_BYTES;
  }

  #release(): void {
    const { packet } = this.#held.shift()!;
    this.#heldBytes -= packet.data.length;
    const endUs = this.#held[0]?.packet.timestampUs ?? packet.timestampUs + packet.durationUs;
    const sound = this.#soundFor(packet, endUs);
    this.#writing = this.#writing.then(async () => {
      await this.#output.write({ ...packet, sound });
      this.#passedCount++;
    });
    // A failure is met by the next `write`, or by `close`.
    this.#writing.catch(() => {});
  }

  #soundFor({ isKey }: LoggedPacket, endUs: number): FrameSound | undefined {
    if (this.#hasEncoderFailed && !this.#coded.length) return undefined;
    const takeBefore = (timeUs: number): SoundPacket[] => {
      const count = this.#coded.findLastIndex(({ timestampUs }) => timestampUs < timeUs) + 1;
      return this.#coded.splice(0, count);
    };
    // What comes before time 0 is the encoder's opening silence.
    const leadIn = [...this.#leadIn, ...takeBefore(0)].slice(-LEAD_IN_PACKETS);
    const packets = takeBefore(endUs);
    this.#leadIn = [...leadIn, ...packets];
    return { track: this.#chain.encoder.track, packets, leadIn: isKey ? leadIn : [] };
  }
}
