/** Takes coded frames to their files or socket: segments, splits and the circular buffer. */

import { CamtoolError } from "../../common/errors.ts";
import { freePath, hasDate, prepareDatedPath } from "../../formats/dated_name.ts";
import { type ByteSink, openLocalSink } from "../../formats/video/sinks.ts";
import type { Muxer, Packet } from "../../formats/video/track.ts";
import type { Metadata } from "../../camera/metadata.ts";
import type { FrameLog } from "./frame_log.ts";

export interface LoggedPacket extends Packet {
  metadata: Metadata;
  /** Asks for a new file, which begins at the next keyframe. */
  splits: boolean;
}

export interface PacketOutput {
  /** How many frames have really been written. */
  readonly frameCount: number;
  /** How many frames `write` has taken that are still waiting here, or that a failure lost. */
  readonly unwrittenCount?: number;
  /** One call at a time. */
  write(packet: LoggedPacket): Promise<void>;
  close(): Promise<void>;
}

export interface Destination {
  /** A name that may hold a counter and the date, a socket that is open already, or nowhere. */
  target?: string | ByteSink;
  /** Opens each file of a named target. */
  openSink?(name: string): Promise<ByteSink>;
  segmentUs?: number;
  /** True to stay in one file, whatever the packets ask. */
  hasOneFile?: boolean;
  /** The counter's modulus. */
  wrap?: number;
  makeMuxer(isFile: boolean): Muxer;
  log: FrameLog;
}

interface Segment {
  sink: ByteSink;
  muxer: Muxer;
  startUs: number;
  /** False while a frame is part written. */
  isSound: boolean;
}

/** A time can come twice, within one second or when the clocks go back. That must cost no file. */
export function pathFor(name: string, count: number, wallClockNs?: bigint, wraps = false): string {
  const path = prepareDatedPath(name, count, wallClockNs);
  return hasDate(name) && !wraps ? freePath(path) : path;
}

export class SegmentedOutput implements PacketOutput {
  frameCount = 0;
  readonly #destination: Destination;
  #segment?: Segment;
  #segmentCount = 0;
  #wantsNewFile = false;

  constructor(destination: Destination) {
    this.#destination = destination;
  }

  async write(packet: LoggedPacket): Promise<void> {
    const { target, segmentUs, hasOneFile, log } = this.#destination;
    // Half a frame of slack, or a sensor that runs a hair fast would miss every due keyframe.
    const ageUs = packet.timestampUs + packet.durationUs / 2 - (this.#segment?.startUs ?? Infinity);
    this.#wantsNewFile ||= packet.splits || ageUs >= (segmentUs ?? Infinity);
    if (this.#wantsNewFile && packet.isKey && !hasOneFile) await this.#endSegment();
    if (target !== undefined) {
      const segment = this.#segment ??= await this.#beginSegment(target, packet);
      segment.isSound = false;
      await segment.sink.write(segment.muxer.frame(packet));
      segment.isSound = true;
    }
    this.frameCount++;
    await log.write(packet.metadata, packet.timestampUs);
  }

  async close(): Promise<void> {
    const { target, log } = this.#destination;
    try {
      if (!this.#segment && typeof target === "object") await target.close();
      await this.#endSegment();
    } finally {
      await log.close();
    }
  }

  async #beginSegment(target: string | ByteSink, first: LoggedPacket): Promise<Segment> {
    const { wrap, makeMuxer, openSink = openLocalSink } = this.#destination;
    if (!first.isKey) throw new CamtoolError("output", "The encoder did not begin with a keyframe");
    const count = this.#segmentCount++ % (wrap || Infinity);
    const sink = typeof target === "string"
      ? await openSink(pathFor(target, count, first.metadata.FrameWallClock, Boolean(wrap)))
      : target;
    return { sink, muxer: makeMuxer(sink.isFile), startUs: first.timestampUs, isSound: true };
  }

  async #endSegment(): Promise<void> {
    const segment = this.#segment;
    this.#segment = undefined;
    this.#wantsNewFile = false;
    // After a failed write the index would list a frame that is not there; the file plays without.
    const takesEnding = segment?.isSound && segment.sink.isFile;
    await segment?.sink.close(takesEnding ? segment.muxer.ending?.() : undefined);
  }
}

export function bytesOf({ data, sound }: Packet): number {
  return (sound?.packets ?? []).reduce((sum, packet) => sum + packet.data.length, data.length);
}

/** Keeps the newest frames in memory and writes them out, from a keyframe, when it is closed. */
export class CircularOutput implements PacketOutput {
  readonly #output: PacketOutput;
  readonly #capacityBytes: number;
  /** Each group starts with a keyframe. */
  readonly #groups: LoggedPacket[][] = [];
  #heldBytes = 0;

  constructor(output: PacketOutput, capacityBytes: number) {
    this.#output = output;
    this.#capacityBytes = capacityBytes;
  }

  get frameCount(): number {
    return this.#output.frameCount;
  }

  write(packet: LoggedPacket): Promise<void> {
    if (packet.isKey) this.#groups.push([]);
    this.#groups.at(-1)?.push(packet);
    this.#heldBytes += bytesOf(packet);
    // The newest group stays even if it is too large, as less than that would not play.
    while (this.#heldBytes > this.#capacityBytes && this.#groups.length > 1) {
      for (const old of this.#groups.shift()!) this.#heldBytes -= bytesOf(old);
    }
    return Promise.resolve();
  }

  async close(): Promise<void> {
    try {
      for (const packet of this.#groups.splice(0).flat()) await this.#output.write(packet);
    } finally {
      await this.#output.close();
    }
  }
}
