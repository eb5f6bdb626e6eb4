/** Sound from PulseAudio or ALSA with its capture times. A microphone that is lost is sought again. */

import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { clamp } from "../../common/numbers.ts";
import { sleep } from "../../common/sleep.ts";
import { CaptureTimes } from "./capture_times.ts";
import { SOUND_START_DEADLINE_MS, SoundProcess } from "./sound_process.ts";
import { samplesIn, type SoundFormat } from "./track.ts";

export interface MicrophoneChoice extends SoundFormat {
  source: "pulse" | "alsa";
  device: string;
}

/** `startUs` is when the first sample was captured, on the clock of `steadyNowUs`. */
export type SoundHandler = (samples: Int16Array, startUs: number) => void;

const PIECE_US = 20_000;
const WATCH_INTERVAL_MS = 250;
/** Counted in turns of the watch, so that a stall of camtool's own is not blamed on the device. */
const SILENT_TURNS = { notice: 12, reopen: 24 };
const RETRY_MS = { first: 1000, most: 15_000 };
/** ALSA's null and file devices have no clock, and would give sound as fast as it is read. */
const PACE = { mostSpeed: 1.02, mostAheadUs: 5e6, mostBehindUs: 30e6 };
/** A PulseAudio source that cannot change its latency gives 2 s of sound at a time. */
const LATENESS = { mostUs: 3e6, decayUsPerPiece: 200 };
const LISTING = { pulse: "pactl list short sources", alsa: "arecord -L" };

export function steadyNowUs(): number {
  return performance.now() * 1000;
}

function captureArguments(choice: MicrophoneChoice): string[] {
  const { source, device, sampleRateHz, channels } = choice;
  const pieceSamples = samplesIn(PIECE_US, choice);
  const pulseOnly = ["-name", "camtool", "-fragment_size", `${2 * channels * pieceSamples}`];
  return [
    ...["-f", source, "-sample_rate", `${sampleRateHz}`, "-channels", `${channels}`],
    ...source === "pulse" ? pulseOnly : [],
    ...["-i", device, "-copyts", "-c:a", "pcm_s16le", "-ac", `${channels}`],
    // A sound card may not have the rate that was asked for.
    ...["-af", `aresample=${sampleRateHz},asetnsamples=${pieceSamples}:p=0`],
  ];
}

export class Microphone {
  onSound?: SoundHandler;
  /** How old its sound has lately been, at most, when it came. */
  latenessUs = 0;
  readonly #choice: MicrophoneChoice;
  readonly #onNotice: NoticeHandler;
  readonly #closing = new AbortController();
  readonly #firstSound = Promise.withResolvers<void>();
  #process: SoundProcess;
  #reopening?: Promise<void>;
  #watch?: ReturnType<typeof setInterval>;
  #silentTurns = 0;
  #isLost = false;
  #retryMs = RETRY_MS.first;
  #pacedUntilUs = steadyNowUs();

  private constructor(choice: MicrophoneChoice, onNotice: NoticeHandler) {
    this.#choice = choice;
    this.#onNotice = onNotice;
    this.#process = this.#capture();
  }

  /** Resolves once sound has really come. */
  static async open(choice: MicrophoneChoice, onNotice: NoticeHandler): Promise<Microphone> {
    const microphone = new Microphone(choice, onNotice);
    await microphone.#start();
    return microphone;
  }

  async close(): Promise<void> {
    this.#closing.abort();
    clearInterval(this.#watch);
    await this.#process.kill("it was closed");
    await this.#reopening;
  }

  async #start(): Promise<void> {
    const { source, device } = this.#choice;
    const giveUp = (): unknown =>
      this.#process.kill(`it gave no sound for ${SOUND_START_DEADLINE_MS / 1000} s`);
    const timer = setTimeout(giveUp, SOUND_START_DEADLINE_MS);
    const reason = await Promise.race([this.#firstSound.promise, this.#process.ended]);
    clearTimeout(timer);
    if (reason) {
      const other = source === "pulse" ? ". Without a sound server, use the source alsa" : "";
      throw new CamtoolError(
        "unavailable",
        `Cannot open the ${source} microphone ${JSON.stringify(device)}: ` +
          `${reason.replace(`${device}: `, "")}. \`${LISTING[source]}\` lists the devices${other}`,
      );
    }
    this.#watch = setInterval(() => this.#checkSilence(), WATCH_INTERVAL_MS);
    this.#reopening = this.#reopenWhenLost().catch((error) => this.#onNotice(error.message));
  }

  #capture(): SoundProcess {
    const times = new CaptureTimes();
    return new SoundProcess(captureArguments(this.#choice), async ({ data, timeUs }) => {
      if (this.#closing.signal.aborted) return;
      const [samples, nowUs] = [new Int16Array(data.buffer), steadyNowUs()];
      if (this.#isLost) this.#onNotice("The microphone is back");
      [this.#isLost, this.#silentTurns, this.#retryMs] = [false, 0, RETRY_MS.first];
      this.#firstSound.resolve();
      const startUs = times.steadyUs(timeUs, nowUs, Date.now() * 1000);
      const leastUs = Math.max(0, this.latenessUs - LATENESS.decayUsPerPiece);
      this.latenessUs = clamp(nowUs - startUs, leastUs, LATENESS.mostUs);
      this.onSound?.(samples, startUs);
      this.#pacedUntilUs = Math.max(this.#pacedUntilUs, nowUs - PACE.mostBehindUs) +
        PIECE_US / PACE.mostSpeed;
      await sleep((this.#pacedUntilUs - PACE.mostAheadUs - nowUs) / 1000, this.#closing.signal);
    });
  }

  #checkSilence(): void {
    const turns = ++this.#silentTurns;
    if (turns === SILENT_TURNS.notice) this.#noteLoss("it has stalled");
    if (turns === SILENT_TURNS.reopen) this.#process.kill("it has stalled");
  }

  #noteLoss(reason: string): void {
    if (this.#isLost) return;
    this.#isLost = true;
    this.#onNotice(`The microphone is lost (${reason}). The video goes on, with silence`);
  }

  async #reopenWhenLost(): Promise<void> {
    const { signal } = this.#closing;
    while (true) {
      const reason = await this.#process.ended;
      if (!signal.aborted) this.#noteLoss(reason);
      await sleep(this.#retryMs, signal);
      if (signal.aborted) return;
      this.#retryMs = Math.min(2 * this.#retryMs, RETRY_MS.most);
      this.#silentTurns = 0;
      this.#process = this.#capture();
    }
  }
}
