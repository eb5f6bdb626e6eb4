/** Where a growing stream of bytes goes: a file, standard output or the network. */

import { withDeadline } from "../../common/deadline.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import { checkWritable } from "../atomic_file.ts";
import { outputError, writeAll, type Writer } from "../writing.ts";
import { concatenate, totalBytes } from "../bytes.ts";
import { awaitFirstReader, isFifo, openFifo, PIPE_CAPACITY_BYTES } from "./pipes.ts";
import type { Ending } from "./track.ts";

export interface ByteSink {
  /** Only a regular file can take an ending. */
  readonly isFile: boolean;
  /** One call at a time. If it fails, a file keeps all that earlier calls wrote and no more. */
  write(parts: readonly Uint8Array[]): Promise<void>;
  close(ending?: Ending): Promise<void>;
}

/** Bounds what a power cut can cost. */
export const SYNC_INTERVAL_MS = 1000;
export const STALL_DEADLINE_MS = 20_000;
/** Below this, joining parts costs less than writing each by itself. */
const JOINED_WRITE_BYTES = 1 << 20;

/** Gives any failure or stall of `work` the output's name. */
export function asOutput<T>(name: string, work: Promise<T>): Promise<T> {
  const stalled = (): Error => new Error(`it took nothing for ${STALL_DEADLINE_MS / 1000} s`);
  return withDeadline(work, STALL_DEADLINE_MS, stalled).catch((error) => {
    throw outputError(name, error);
  });
}

export async function writeJoined(
  writer: Writer,
  parts: readonly Uint8Array[],
): Promise<void> {
  const isSmall = parts.length > 1 && totalBytes(parts) < JOINED_WRITE_BYTES;
  for (const part of isSmall ? [concatenate(parts)] : parts) await writeAll(writer, part);
}

class FileSink implements ByteSink {
  readonly isFile: boolean;
  readonly #path: string;
  readonly #file: Deno.FsFile;
  readonly #syncTimer: ReturnType<typeof setInterval>;
  #lengthBytes = 0;
  #syncedBytes = 0;
  #syncing?: Promise<void>;
  #syncFailure?: unknown;

  constructor(path: string, file: Deno.FsFile) {
    this.#path = path;
    this.#file = file;
    this.isFile = file.statSync().isFile;
    this.#syncTimer = setInterval(() => this.#startSync(), SYNC_INTERVAL_MS);
  }

  write(parts: readonly Uint8Array[]): Promise<void> {
    return asOutput(this.#path, this.#append(parts));
  }

  async close(ending?: Ending): Promise<void> {
    clearInterval(this.#syncTimer);
    try {
      if (this.isFile) await asOutput(this.#path, this.#complete(ending));
    } finally {
      this.#file.close();
    }
  }

  async #append(parts: readonly Uint8Array[]): Promise<void> {
    if (this.#syncFailure) throw this.#syncFailure;
    try {
      await writeJoined(this.#file, parts);
      this.#lengthBytes += totalBytes(parts);
    } catch (error) {
      if (this.isFile) await this.#file.truncate(this.#lengthBytes).catch(() => {});
      throw error;
    }
  }

  async #complete(ending?: Ending): Promise<void> {
    await this.#syncing;
    if (ending) await this.#append(ending.append);
    // The index must be on the disk before the header points to it.
    await this.#file.syncData();
    if (!ending) return;
    for (const { offset, bytes } of ending.patches) {
      await this.#file.seek(offset, Deno.SeekMode.Start);
      await writeAll(this.#file, bytes);
    }
    await this.#file.syncData();
  }

  #startSync(): void {
    if (!this.isFile || this.#syncing || this.#syncedBytes === this.#lengthBytes) return;
    this.#syncedBytes = this.#lengthBytes;
    this.#syncing = this.#file.syncData()
      .catch((error) => this.#syncFailure = error)
      .finally(() => this.#syncing = undefined);
  }
}

/** Until `stop`, it allows for a first reader that has not begun to read. */
function pipeSink(
  name: string,
  pipe: Writer,
  close: () => void,
  stop?: AbortSignal,
): ByteSink {
  let takenBytes = 0;
  return {
    isFile: false,
    async write(parts): Promise<void> {
      const writing = writeJoined(pipe, parts);
      const mayBeUnread = stop && takenBytes <= PIPE_CAPACITY_BYTES;
      await (mayBeUnread
        ? awaitFirstReader(writing, stop).catch((error) => Promise.reject(outputError(name, error)))
        : asOutput(name, writing));
      takenBytes += totalBytes(parts);
    },
    close: () => Promise.resolve(close()),
  };
}

export function isStdoutName(name: string): boolean {
  return name === "-" || name === "/dev/stdout";
}

/** Undefined if it is stopped while it waits for a reader. */
export async function openFifoSink(
  path: string,
  stop: AbortSignal,
  onNotice?: NoticeHandler,
): Promise<ByteSink | undefined> {
  const fifo = await openFifo(path, stop, () => onNotice?.(`Waiting for a reader of ${path}`))
    .catch((error) => Promise.reject(outputError(path, error)));
  return fifo && pipeSink(path, fifo, () => fifo.close(), stop);
}

/**
 * A file, a device, a pipe, or `-` for standard output. A pipe waits for its first reader only where
 * `stop` can end the wait.
 */
export async function openLocalSink(path: string, stop?: AbortSignal): Promise<ByteSink> {
  if (isStdoutName(path)) return pipeSink("-", Deno.stdout, () => {}, stop);
  checkWritable(path);
  if (stop && isFifo(path)) {
    return await openFifoSink(path, stop) ?? Promise.reject(outputError(path, "nothing read it"));
  }
  const opening = Deno.open(path, { write: true, create: true, truncate: true });
  return new FileSink(path, await asOutput(path, opening));
}
