/** An ffmpeg that captures or codes sound, gives it back packet by packet, and dies with camtool. */

import { reasonOf } from "../../common/errors.ts";
import { complaintsOf, kill, spawnFfmpeg } from "../video/ffmpeg_output/process.ts";
import { type MatroskaBlock, matroskaBlocks } from "./matroska_reader.ts";

/** ffmpeg loads hundreds of libraries, which takes a while from a cold SD card. */
export const SOUND_START_DEADLINE_MS = 20_000;
const NOT_FOUND_STATUS = 127;
const NOT_INSTALLED = "ffmpeg is not installed (sudo apt install ffmpeg)";
/** Without these ffmpeg would study its input for seconds before it gave anything. */
const NO_PROBING = ["-probesize", "32", "-analyzeduration", "1"];
const PACKET_BY_PACKET = "-f matroska -live 1 -cluster_size_limit 0 -flush_packets 1 pipe:1";

export class SoundProcess {
  readonly input: WritableStreamDefaultWriter<Uint8Array>;
  /** Gives the reason why it ended, once it has and its last block has been handed over. */
  readonly ended: Promise<string>;
  readonly #child: Deno.ChildProcess;
  #ownReason?: string;

  /** `args` name the input and the codec. The next block waits for `onBlock`. */
  constructor(args: string[], onBlock: (block: MatroskaBlock) => void | Promise<void>) {
    // An ffmpeg that waits for a stalled microphone would never notice that camtool was killed.
    this.#child = spawnFfmpeg([...NO_PROBING, ...args, ...PACKET_BY_PACKET.split(" ")], {
      endsWithCamtool: true,
    });
    this.input = this.#child.stdin.getWriter();
    this.ended = this.#watch(onBlock);
  }

  kill(reason: string): Promise<string> {
    this.#ownReason ??= reason;
    kill(this.#child);
    return this.ended;
  }

  async #watch(onBlock: (block: MatroskaBlock) => void | Promise<void>): Promise<string> {
    const delivering = (async (): Promise<void> => {
      for await (const block of matroskaBlocks(this.#child.stdout)) await onBlock(block);
    })().catch((error) => void this.kill(reasonOf(error)));
    const [[complaint = ""], { code, signal }] = await Promise.all([
      complaintsOf(this.#child),
      this.#child.status,
      delivering,
    ]);
    await this.input.abort().catch(() => {});
    if (this.#ownReason) return this.#ownReason;
    if (code === NOT_FOUND_STATUS && complaint.startsWith("setpriv")) return NOT_INSTALLED;
    return signal ? `ffmpeg was killed by ${signal}` : complaint || `ffmpeg ended (status ${code})`;
  }
}
