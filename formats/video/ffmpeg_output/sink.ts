/** A sink that takes camtool's Matroska stream, and has an ffmpeg write it in another format. */

import { reasonOf } from "../../../common/errors.ts";
import { sleep } from "../../../common/sleep.ts";
import { concatenate } from "../../bytes.ts";
import { outputError } from "../../writing.ts";
import { type ServerAddress, shownName, withoutSecrets } from "../addresses.ts";
import { asOutput, type ByteSink, STALL_DEADLINE_MS, SYNC_INTERVAL_MS } from "../sinks.ts";
import {
  type FfmpegOutputJob,
  type FfmpegPlace,
  MATROSKA_INPUT,
  MATROSKA_INPUT_WITH_SOUND,
  outputArguments,
} from "./arguments.ts";
import { complaintsOf, kill, spawnFfmpeg } from "./process.ts";

/** A slow encoder may work this long on the pictures that it holds, and take no more meanwhile. */
const ENCODER_DEADLINE_MS = 120_000;
/** ffmpeg can end with status 0 after these, although the output is not whole. */
const LOSS =
  /^(Error (writing trailer|closing file|muxing)|av_interleaved_write_frame|Failed to open)/;

/** How the system, SRT and the TLS library each say it. */
const CONNECTION_LOST =
  /Broken pipe|reset by peer|End of file|Input\/output error|was broken|pu(ll|sh) function|non-properly/;

export interface FfmpegDestination extends FfmpegPlace {
  /** For messages. */
  name: string;
  /** Takes ffmpeg's standard output, where there is neither a path nor a server. */
  stream?: ByteSink;
}

/** What the system's words for a failed connection mean here. */
function explainServerFailure(complaint: string, { scheme, url }: ServerAddress): string {
  const [, connecting] = /^Connection to .* failed: (.*)/.exec(complaint) ?? [];
  if (connecting && scheme === "srt") {
    return "no server answered, or it refused the stream ID or the passphrase";
  }
  if (connecting) return connecting;
  if (CONNECTION_LOST.test(complaint)) return "the server closed the connection, or it was lost";
  return withoutSecrets(complaint, url);
}

/** The address gives its latency in microseconds. A second more covers the server's own. */
function srtDeliveryMs({ url }: ServerAddress): number {
  const [, latencyUs = 0] = /[?&](?:peer)?latency=(\d+)/.exec(url) ?? [];
  return Math.min(1000 + Number(latencyUs) / 1000, STALL_DEADLINE_MS / 2);
}

export class FfmpegSink implements ByteSink {
  /** ffmpeg writes the index itself. */
  readonly isFile = false;
  readonly #destination: FfmpegDestination;
  readonly #deadlineMs: number;
  readonly #child: Deno.ChildProcess;
  readonly #input: WritableStreamDefaultWriter<Uint8Array>;
  /** Gives the failure, if there was one, once ffmpeg has ended. */
  readonly #ended: Promise<Error | undefined>;
  /** For SRT, that is a report which says that ffmpeg has connected. */
  readonly #firstOutput = Promise.withResolvers<void>();
  #hasInput = false;
  #isClosed = false;
  /** While the stream is being written, its own deadline holds. */
  #isPassingOn = false;
  #ownFailure?: Error;
  #nextSyncMs = 0;
  #syncing?: Promise<void>;

  /** ffmpeg loads now, but touches its output only when the first frame comes. */
  constructor(job: FfmpegOutputJob, destination: FfmpegDestination) {
    this.#destination = destination;
    this.#deadlineMs = job.encoder && !destination.server ? ENCODER_DEADLINE_MS : STALL_DEADLINE_MS;
    const input = job.hasSound ? MATROSKA_INPUT_WITH_SOUND : MATROSKA_INPUT;
    this.#child = spawnFfmpeg([...input, ...outputArguments(job, destination)], {
      // Stuck on a stalled server, it would never see its input end.
      endsWithCamtool: destination.server !== undefined,
    });
    this.#input = this.#child.stdin.getWriter();
    this.#ended = this.#watch();
  }

  async write(parts: readonly Uint8Array[]): Promise<void> {
    this.#hasInput = true;
    this.#syncNowAndThen();
    try {
      await this.#orKill(this.#input.write(concatenate(parts)));
    } catch (error) {
      throw await this.#orKill(this.#ended) ?? this.#failure(reasonOf(error));
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    if (!this.#hasInput) kill(this.#child);
    else await this.#orKill(this.#awaitDelivery());
    this.#input.close().catch(() => {});
    const failure = await this.#orKill(this.#ended);
    await Promise.all([this.#syncing, this.#destination.stream?.close()]);
    if (failure && this.#hasInput) throw failure;
    if (this.#hasInput) await this.#syncFile();
  }

  /** An SRT server holds each packet back for a while, and drops those it has at a close. */
  async #awaitDelivery(): Promise<void> {
    const { server } = this.#destination;
    if (server?.scheme !== "srt") return;
    const gone = new AbortController();
    const ending = this.#ended.then(() => gone.abort());
    await Promise.race([this.#firstOutput.promise, ending]);
    await sleep(srtDeliveryMs(server), gone.signal);
  }

  /** A failure here may only mean that ffmpeg has not made the file yet. The last sync tells. */
  #syncNowAndThen(): void {
    if (performance.now() < this.#nextSyncMs) return;
    this.#nextSyncMs = Infinity;
    this.#syncing = this.#syncFile().catch(() => {})
      .finally(() => this.#nextSyncMs = performance.now() + SYNC_INTERVAL_MS);
  }

  async #syncFile(): Promise<void> {
    const { path, name } = this.#destination;
    if (!path) return;
    const sync = async (): Promise<void> => {
      using file = await Deno.open(path);
      await file.syncData();
    };
    await asOutput(name, sync());
  }

  /** Killing ffmpeg settles all work that waits for it. */
  async #orKill<T>(work: Promise<T>): Promise<T> {
    const timer = setInterval(() => {
      if (this.#isPassingOn) return;
      const who = this.#destination.server ? "the server" : "ffmpeg";
      this.#abandon(this.#failure(`${who} took nothing for ${this.#deadlineMs / 1000} s`));
    }, this.#deadlineMs);
    try {
      return await work;
    } finally {
      clearInterval(timer);
    }
  }

  #abandon(failure: Error): void {
    this.#ownFailure ??= failure;
    kill(this.#child);
  }

  #failure(reason: string): Error {
    return outputError(shownName(this.#destination.name), reason);
  }

  async #passOn(): Promise<void> {
    for await (const bytes of this.#child.stdout) {
      this.#firstOutput.resolve();
      this.#isPassingOn = true;
      await this.#destination.stream?.write([bytes]).catch((error) => this.#abandon(error));
      this.#isPassingOn = false;
      if (this.#ownFailure) return;
    }
  }

  async #watch(): Promise<Error | undefined> {
    const { server, path } = this.#destination;
    const [complaints, status] = await Promise.all([
      complaintsOf(this.#child),
      this.#child.status,
      this.#passOn(),
    ]);
    if (this.#ownFailure) return this.#ownFailure;
    if (status.signal) return this.#failure(`ffmpeg was killed by ${status.signal}`);
    if (status.success && this.#isClosed && !complaints.some((line) => LOSS.test(line))) {
      return undefined;
    }
    const said = (complaints[0] ?? `ffmpeg ended with status ${status.code}`)
      .replace(/^av_interleaved_write_frame\(\): /, "").replace(`file:${path}: `, "");
    return this.#failure(
      server ? explainServerFailure(said, server) : said,
    );
  }
}
