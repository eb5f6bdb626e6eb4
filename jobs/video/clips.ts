/**
 * Saves clips from a stream that goes on.
 *
 * The newest coded frames are kept in memory, in groups that each begin with a keyframe. A clip is
 * given the groups that reach back to its start, and then each new frame until its end. It is
 * written as it grows, so its length costs no memory, and clips that overlap share their frames.
 * Start and end are on the sensor's clock, so it does not matter how far the encoder is behind.
 */

import type { Metadata } from "../../camera/metadata.ts";
import { CamtoolError, type NoticeHandler, reasonOf } from "../../common/errors.ts";
import { checkWritable } from "../../formats/atomic_file.ts";
import { freePath, isTaken, prepareDatedPath, remarkOnDay } from "../../formats/dated_name.ts";
import { hasCounter } from "../../formats/file_name.ts";
import type { VideoCodec } from "../../formats/video/track.ts";
import { outputError } from "../../formats/writing.ts";
import { DetachedOutput } from "../recorder/detached_output.ts";
import type { ClipOutcome } from "../recorder/frame_writer.ts";
import { bytesOf, type LoggedPacket, type PacketOutput } from "../recorder/packet_output.ts";
import { MAX_BACKLOG_BYTES } from "../recorder/write_queue.ts";
import { clipFormatFor, type ClipOptions, DEFAULT_CLIP_SIDE_MS } from "./clip_options.ts";
import type { VideoFormat } from "./video_format.ts";

export const MOST_KEPT_BYTES = 64 * 2 ** 20;
export const MOST_CLIPS_AT_ONCE = 16;
/** Motion that lasts longer goes on in another clip. */
export const LONGEST_MOTION_US = 300e6;
const MOTION_KEY = "motion_detect.result";

export interface ClipPlan extends ClipOptions {
  codec: VideoCodec;
  /** True for a source that can wait for a slow disk. */
  waits: boolean;
  openFile(path: string, format: VideoFormat): Promise<PacketOutput>;
  onNotice: NoticeHandler;
}

interface Clip {
  output: DetachedOutput;
  endUs: number;
  hasBegun: boolean;
  end(): void;
  saved: Promise<ClipOutcome>;
}

function sensorTimestampUsOf({ SensorTimestamp }: Metadata): number {
  return Number(SensorTimestamp / 1000n);
}

/** Takes packets before its file is open. */
function onceOpen(opening: Promise<PacketOutput>): PacketOutput {
  let opened: PacketOutput | undefined;
  opening.then((output) => opened = output, () => {});
  return {
    get frameCount(): number {
      return opened?.frameCount ?? 0;
    },
    write: async (packet) => (await opening).write(packet),
    close: async () => (await opening).close(),
  };
}

export class Clips implements PacketOutput {
  frameCount = 0;
  readonly #beforeUs: number;
  readonly #afterUs: number;
  readonly #groups: LoggedPacket[][] = [];
  readonly #growing = new Set<Clip>();
  readonly #unfinished = new Set<Promise<unknown>>();
  /** By name, where its counter goes on. */
  readonly #counts = new Map<string, number>();
  #keptBytes = 0;
  #hasSaidFull = false;
  #isClosed = false;
  #motion?: { clip?: Clip; triggerUs: number; endUs: number };
  #motionFailure?: unknown;

  constructor(private readonly plan: ClipPlan) {
    this.#beforeUs = 1000 * (plan.beforeMs ?? DEFAULT_CLIP_SIDE_MS);
    this.#afterUs = 1000 * (plan.afterMs ?? DEFAULT_CLIP_SIDE_MS);
  }

  /** Settles when the file is complete. */
  async save(name: string, trigger: Metadata): Promise<ClipOutcome> {
    return await this.#begin(name, trigger).saved;
  }

  async write(packet: LoggedPacket): Promise<void> {
    const timeUs = sensorTimestampUsOf(packet.metadata);
    if (packet.changesEncoder) {
      // Most containers cannot hold two encoders' frames.
      for (const clip of this.#growing) if (clip.hasBegun) clip.end();
      while (this.#groups.length) this.#forgetOldest();
      this.#motion = undefined;
    }
    this.#keep(packet);
    // A clip that begins now finds this frame among the kept ones.
    const growing = [...this.#growing];
    if (this.plan.motionName) this.#followMotion(this.plan.motionName, packet.metadata);
    this.frameCount++;
    await Promise.all(growing.map((clip) => {
      // Half a frame of slack, or jitter would decide whether the last one belongs.
      if (timeUs - packet.durationUs / 2 > clip.endUs) return clip.end();
      clip.hasBegun ||= packet.isKey;
      return clip.hasBegun ? clip.output.write(packet) : undefined;
    }));
  }

  /** Clips that are under way end here, and are kept. */
  async close(): Promise<void> {
    this.#isClosed = true;
    this.#groups.length = 0;
    for (const clip of this.#growing) clip.end();
    await Promise.all(this.#unfinished);
    if (this.#motionFailure) throw this.#motionFailure;
  }

  #keep(packet: LoggedPacket): void {
    const groups = this.#groups;
    if (packet.isKey) groups.push([]);
    if (groups.at(-1)?.push(packet)) this.#keptBytes += bytesOf(packet);
    const startUs = sensorTimestampUsOf(packet.metadata) - this.#beforeUs;
    while (groups[1] && sensorTimestampUsOf(groups[1][0].metadata) <= startUs) this.#forgetOldest();
    if (this.#keptBytes <= MOST_KEPT_BYTES) return;
    while (this.#keptBytes > MOST_KEPT_BYTES) this.#forgetOldest();
    if (this.#hasSaidFull) return;
    this.#hasSaidFull = true;
    const keptUs = sensorTimestampUsOf(packet.metadata) -
      sensorTimestampUsOf((groups[0]?.[0] ?? packet).metadata);
    this.plan.onNotice(
      `Clips may begin late: the ${MOST_KEPT_BYTES / 2 ** 20} MiB that are kept for them hold ` +
        `only ${(keptUs / 1e6).toFixed(1)} s from a keyframe`,
    );
  }

  #forgetOldest(): void {
    for (const packet of this.#groups.shift()!) this.#keptBytes -= bytesOf(packet);
  }

  #followMotion(name: string, metadata: Metadata): void {
    const isMoving = (metadata as unknown as Record<string, unknown>)[MOTION_KEY];
    if (isMoving === undefined && this.frameCount === 0) {
      this.plan.onNotice("There is no motion_detect stage, so motion will start no clips");
    }
    if (!isMoving) return;
    const timeUs = sensorTimestampUsOf(metadata);
    if (!this.#motion || timeUs > this.#motion.endUs) {
      this.#motion = { triggerUs: timeUs, endUs: 0, clip: this.#beginForMotion(name, metadata) };
    }
    const motion = this.#motion;
    // Without this least time, each moving frame could begin a clip.
    const afterUs = Math.max(this.#afterUs, 1.5 * (metadata.FrameDuration ?? 0));
    motion.endUs = Math.min(timeUs, motion.triggerUs + LONGEST_MOTION_US) + afterUs;
    if (motion.clip) motion.clip.endUs = motion.endUs;
  }

  #beginForMotion(name: string, trigger: Metadata): Clip | undefined {
    const { onNotice } = this.plan;
    const fail = (error: unknown): undefined => {
      this.#motionFailure ??= error;
      onNotice(`A clip of motion has failed: ${reasonOf(error)}`);
    };
    try {
      const clip = this.#begin(name, trigger);
      clip.saved.then(({ file, frames }) => onNotice(`Saved ${file}, ${frames} frames`), fail);
      return clip;
    } catch (error) {
      return fail(error);
    }
  }

  #begin(name: string, trigger: Metadata): Clip {
    if (this.#isClosed) throw new CamtoolError("usage", "The recording has ended");
    if (this.#unfinished.size >= MOST_CLIPS_AT_ONCE) {
      throw new CamtoolError("usage", `There can be ${MOST_CLIPS_AT_ONCE} clips under way at once`);
    }
    const { codec, waits, openFile, onNotice } = this.plan;
    let file: string | undefined;
    const opening = clipFormatFor(name, codec)
      .then((format) => openFile(file = this.#claimPath(name, trigger), format));
    const ended = Promise.withResolvers<void>();
    const end = (): void => {
      this.#growing.delete(clip);
      ended.resolve();
    };
    opening.catch(end);
    const output = new DetachedOutput(onceOpen(opening), {
      waits,
      mostBytes: MOST_KEPT_BYTES + MAX_BACKLOG_BYTES,
      onSkip: () => onNotice(`${file} is behind, and loses frames`),
      onFailure: end,
    });
    const saved = ended.promise.then(() => output.close()).then(() => {
      const { frameCount: frames, unwrittenCount: dropped } = output;
      if (frames) return { file: file!, frames, dropped };
      throw new CamtoolError("output", `${file} is not saved, as no keyframe came in its time`);
    }).finally(() => file && !output.frameCount && Deno.remove(file).catch(() => {}));
    const triggerUs = sensorTimestampUsOf(trigger);
    const clip = { output, saved, end, hasBegun: false, endUs: triggerUs + this.#afterUs };
    for (const packet of this.#keptFrom(triggerUs - this.#beforeUs)) {
      clip.hasBegun = true;
      output.write(packet);
    }
    this.#growing.add(clip);
    const done: Promise<unknown> = saved.catch(() => {}).then(() => this.#unfinished.delete(done));
    this.#unfinished.add(done);
    return clip;
  }

  /** The newest group is always wanted, as the frames to come depend on it. */
  #keptFrom(startUs: number): LoggedPacket[] {
    const first = this.#groups.findIndex((group) => {
      const { metadata, durationUs } = group.at(-1)!;
      return sensorTimestampUsOf(metadata) + durationUs > startUs;
    });
    return this.#groups.slice(first).flat();
  }

  /** Makes an empty file under a name that was free, so that no other clip can take it. */
  #claimPath(name: string, { FrameWallClock }: Metadata): string {
    const remark = this.#counts.has(name) ? undefined : remarkOnDay(name);
    if (remark) this.plan.onNotice(remark);
    let count = this.#counts.get(name) ?? 0;
    let wanted = prepareDatedPath(name, count++, FrameWallClock);
    if (hasCounter(name)) {
      while (isTaken(wanted)) wanted = prepareDatedPath(name, count++, FrameWallClock);
      this.#counts.set(name, count);
    }
    const path = freePath(wanted);
    checkWritable(path);
    try {
      Deno.openSync(path, { write: true, createNew: true }).close();
    } catch (error) {
      throw outputError(path, error);
    }
    if (path !== wanted) this.plan.onNotice(`${wanted} exists, so the clip is ${path}`);
    return path;
  }
}
