/** What a camera and a group have in common in the library: a stream, and its consumers. */

import { checkStreamOptions } from "../../camera/check_stream_options.ts";
import { FrameLoop, type Subscription, type SubscriptionOptions } from "../../camera/frame_loop.ts";
import type { CapturedSet, FrameFeed, Rig } from "../../camera/rig.ts";
import { DEFAULT_BUFFER_COUNT, type SessionOptions } from "../../camera/stream_plan.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import type { FrameWriter } from "../recorder/frame_writer.ts";
import { captureSet, noMoreFrames } from "../stills/capture.ts";
import type { Recording, RecordingOptions, VideoOptions } from "./api.ts";
import { MODE_KEYS, PICTURE_KEYS } from "./option_keys.ts";
import { noteUnknownKeys } from "./unknown_keys.ts";

/** Enough for several recordings at once. The ISP takes memory only for those that are used. */
const MOST_HELD_PICTURES = 64;

export class RunningRig implements AsyncDisposable {
  readonly #rig: Rig;
  readonly #loop: FrameLoop;
  readonly #onNotice: NoticeHandler;
  readonly #recordings = new Set<Recording>();
  /** What lasts for one stream, such as a sync session. */
  #perStream = new DisposableStack();
  #streamEnded = new AbortController();
  /** Starts and stops take turns, so that one never meets another half done. */
  #lastChange: Promise<unknown> = Promise.resolve();
  /** What a job that has the cameras to itself is doing with them. */
  #jobStep?: Promise<unknown>;

  constructor(rig: Rig, onNotice: NoticeHandler) {
    this.#rig = rig;
    this.#onNotice = onNotice;
    this.#loop = new FrameLoop(rig, (failure) => {
      onNotice(`The camera has stopped: ${failure instanceof Error ? failure.message : failure}`);
    });
  }

  /** `prepare` runs between configuring and streaming. What it gives is disposed of with the stream. */
  async start(
    options: SessionOptions,
    prepare?: () => Promise<Disposable | undefined>,
  ): Promise<void> {
    // A mistake in the options leaves the present stream running.
    checkStreamOptions(options);
    for (const picture of options.pictures ?? []) {
      noteUnknownKeys("A picture", picture, PICTURE_KEYS, this.#onNotice);
    }
    noteUnknownKeys("mode", options.mode, MODE_KEYS, this.#onNotice);
    await this.#inTurn(async () => {
      if (this.#recordings.size > 0) this.#onNotice("Starting the camera again ends its recording");
      await this.#endStream(() => this.#loop.suspend());
      const heldPictures = MOST_HELD_PICTURES + (options.bufferCount ?? DEFAULT_BUFFER_COUNT);
      try {
        const own = { startsQuickly: true, ...options, heldPictures, developsCopies: true };
        await this.#rig.configure(this.#rig.cameras.map(() => own));
        this.#loop.expectStream();
        this.#perStream.use(await prepare?.());
        await this.#loop.begin();
      } catch (error) {
        await this.#endStream(() => this.#loop.stop());
        throw error;
      }
    });
  }

  /** Ends the stream, and gives the cameras to a job that starts them itself, until the next change. */
  async *alone<T>(job: (rig: Rig, stop: AbortSignal) => AsyncGenerator<T>): AsyncGenerator<T> {
    await this.stop();
    const { signal: stop } = this.#streamEnded;
    const items = job(this.#rig, stop);
    try {
      while (!stop.aborted) {
        const step = items.next();
        this.#jobStep = step.catch(() => {});
        const { done, value } = await step;
        if (done) return;
        yield value;
      }
    } finally {
      await items.return(undefined);
      if (!stop.aborted) await this.stop();
    }
  }

  subscribe(options?: SubscriptionOptions): Subscription {
    // Between two streams the cameras are not configured, but consumers can wait for the next.
    if (!this.#loop.isLive) this.#rig.cameras[0].checkStarted();
    return this.#loop.subscribe(options);
  }

  async *sets(): AsyncGenerator<CapturedSet> {
    using feed = this.subscribe();
    for (;;) {
      using set = await feed.nextSet();
      if (!set) return;
      yield set;
    }
  }

  async capture(syncFrame?: number): Promise<CapturedSet> {
    await this.#lastChange;
    using feed = this.subscribe();
    return await captureSet(feed, { syncFrame, onNotice: this.#onNotice });
  }

  async record(name: string | null, options: VideoOptions): Promise<Recording> {
    await this.#lastChange;
    this.#rig.cameras[0].checkStarted();
    const { openVideoWriters } = await import("./recording.ts");
    const { signal: stop } = this.#streamEnded;
    const onNotice = this.#onNotice;
    const writers = await openVideoWriters(this.#rig.cameras, name, options, { stop, onNotice });
    const feed = this.subscribe({ wantsEveryFrame: true });
    // The writers were made for a stream that is gone, and another may have other pictures.
    if (stop.aborted) await feed.stop();
    const { recording, begun } = await this.beginRecording(feed, writers, options);
    await begun;
    return recording;
  }

  /** It is stopped with the stream. `begun` settles once its first frame has been taken. */
  async beginRecording(
    feed: FrameFeed,
    writers: readonly FrameWriter[],
    options: RecordingOptions,
  ): Promise<{ recording: Recording; begun: Promise<void> }> {
    const { LibraryRecording } = await import("./recording.ts");
    const recording = new LibraryRecording(feed, writers, options, this.#onNotice);
    this.#recordings.add(recording);
    recording.finished.catch(() => {}).then(() => this.#recordings.delete(recording));
    const begun = recording.begun.then((result) => {
      if (result?.frames === 0) throw noMoreFrames(feed);
    });
    return { recording, begun };
  }

  stop(): Promise<void> {
    return this.#inTurn(() => this.#endStream(() => this.#loop.stop()));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await using _rig = this.#rig;
    await this.stop();
  }

  #inTurn(change: () => Promise<void>): Promise<void> {
    const changing = this.#lastChange.then(change);
    this.#lastChange = changing.catch(() => {});
    return changing;
  }

  async #endStream(stopLoop: () => Promise<void>): Promise<void> {
    this.#streamEnded.abort();
    this.#streamEnded = new AbortController();
    if (this.#jobStep) await this.#jobStep;
    this.#jobStep = undefined;
    using _perStream = this.#perStream.move();
    this.#perStream = new DisposableStack();
    const completing = [...this.#recordings].map((recording) =>
      recording.stop().catch(({ message }) =>
        this.#onNotice(`The recording has failed: ${message}`)
      )
    );
    await Promise.all([stopLoop(), ...completing]);
  }
}
