/** Rides out the pauses that SD cards take, and still fits a 512 MB Pi. */
export const MAX_BACKLOG_BYTES = 48 * 2 ** 20;

/** Runs writes one after another in the background, and knows how far behind they are. */
export class WriteQueue {
  /** Fires with the first failure, after which nothing more is written. */
  readonly failed: AbortSignal;
  backlogBytes = 0;
  onProgress?: () => void;
  readonly #failure = new AbortController();
  #last: Promise<void> = Promise.resolve();
  #progress = Promise.withResolvers<void>();

  constructor() {
    this.failed = this.#failure.signal;
  }

  /** `ready` may settle in any order; the writes happen in the order of the calls. */
  add<T>(ready: Promise<T>, sizeOf: (item: T) => number, write: (item: T) => Promise<void>): void {
    const counted = ready.then((item) => {
      this.backlogBytes += sizeOf(item);
      return item;
    });
    // A failure is dealt with in its turn, once all that came before has been written.
    counted.catch(() => {});
    this.#last = this.#last.then(async () => {
      if (this.failed.aborted) return;
      const item = await counted;
      await write(item);
      this.backlogBytes -= sizeOf(item);
    }).catch((error) => this.#failure.abort(error)).finally(() => this.noteProgress());
  }

  /** Resolves when a write ends or `noteProgress` is called. */
  progress(): Promise<void> {
    return this.#progress.promise;
  }

  noteProgress(): void {
    this.#progress.resolve();
    this.#progress = Promise.withResolvers();
    this.onProgress?.();
  }

  /** Waits for every write, and throws the first failure. */
  async drain(): Promise<void> {
    await this.#last;
    this.failed.throwIfAborted();
  }
}
