/** Lets one stream have several outputs, none of which can hold up another. */

import { type NoticeHandler, reasonOf } from "../../common/errors.ts";
import { bytesOf, type LoggedPacket, type PacketOutput } from "./packet_output.ts";
import { MAX_BACKLOG_BYTES, WriteQueue } from "./write_queue.ts";

export interface Detachment {
  /** True for a source that can wait, such as a file. It then does, and loses nothing. */
  waits: boolean;
  mostBytes?: number;
  /** Hears when frames begin to be left out. */
  onSkip(): void;
  onFailure(error: unknown): void;
}

/**
 * Takes each packet at once, and writes it in the background. When it is too far behind, it leaves
 * frames out up to a keyframe, so what it does write still plays. Only `close` throws a failure.
 */
export class DetachedOutput implements PacketOutput {
  readonly #queue = new WriteQueue();
  #takenCount = 0;
  #passedCount = 0;
  #isSkipping = false;
  #wantsNewFile = false;
  #closing?: Promise<void>;

  constructor(private readonly output: PacketOutput, private readonly detachment: Detachment) {
    const { failed } = this.#queue;
    failed.addEventListener("abort", () => {
      this.#closeOutput().catch(() => {});
      detachment.onFailure(failed.reason);
    });
  }

  get frameCount(): number {
    return this.output.frameCount;
  }

  get unwrittenCount(): number {
    return this.#takenCount - Math.max(this.#passedCount, this.frameCount);
  }

  async write(packet: LoggedPacket): Promise<void> {
    const queue = this.#queue;
    const { waits, mostBytes = MAX_BACKLOG_BYTES, onSkip } = this.detachment;
    this.#takenCount++;
    if (queue.failed.aborted) return;
    const isFull = (): boolean => queue.backlogBytes > mostBytes && !queue.failed.aborted;
    if (!waits && isFull() && !this.#isSkipping) onSkip();
    this.#isSkipping = !waits && (isFull() || (this.#isSkipping && !packet.isKey));
    const splits = packet.splits || this.#wantsNewFile;
    this.#wantsNewFile = splits && this.#isSkipping;
    if (this.#isSkipping) return;
    queue.add(Promise.resolve({ ...packet, splits }), bytesOf, async (next) => {
      await this.output.write(next);
      this.#passedCount++;
    });
    while (waits && isFull()) await queue.progress();
  }

  async close(): Promise<void> {
    try {
      await this.#queue.drain();
    } catch (error) {
      await this.#closeOutput().catch(() => {});
      throw error;
    }
    await this.#closeOutput();
  }

  #closeOutput(): Promise<void> {
    return this.#closing ??= this.output.close();
  }
}

/** One camera's working outputs, by name. Its recording goes on for as long as it has one. */
export class WorkingOutputs {
  readonly #names = new Set<string>();
  #failure?: unknown;

  constructor(private readonly onNotice: NoticeHandler) {}

  add(name: string): void {
    this.#names.add(name);
  }

  fail(name: string, error: unknown): void {
    this.#names.delete(name);
    if (error === this.#failure) return;
    this.#failure ??= error;
    if (this.#names.size) this.onNotice(`${reasonOf(error)}. The other outputs go on`);
  }

  throwIfNone(): void {
    if (this.#failure && this.#names.size === 0) throw this.#failure;
  }
}

/** Gives each packet to all its outputs. Its counts are the first one's. */
export class FannedOutput implements PacketOutput {
  constructor(
    private readonly outputs: readonly PacketOutput[],
    private readonly working: WorkingOutputs,
  ) {}

  get frameCount(): number {
    return this.outputs[0].frameCount;
  }

  get unwrittenCount(): number | undefined {
    return this.outputs[0].unwrittenCount;
  }

  async write(packet: LoggedPacket): Promise<void> {
    this.working.throwIfNone();
    await Promise.all(this.outputs.map((output) => output.write(packet)));
  }

  async close(): Promise<void> {
    const closing = this.outputs.map((output) => output.close());
    await Promise.allSettled(closing);
    for (const one of closing) await one;
  }
}
