/** Makes whole, playable H.264 frames of the packets that an encoder gives. */

import { concatenate } from "../bytes.ts";
import type { AviPacket } from "./avi_reader.ts";
import {
  beginsBFrame,
  isParameterSet,
  isSlice,
  joinUnits,
  splitUnits,
  UNIT,
  unitType,
} from "./h264.ts";
import type { CodedFrame } from "./track.ts";

export interface NumberedFrame extends CodedFrame {
  /** The picture that it codes, counted from 0. */
  number: number;
}

/** How an encoder's packets differ from one finished frame for each picture. */
export interface PacketRules {
  /** Where it may skip pictures: the ticks from one picture's time to the next one's. */
  ticksPerFrame?: number;
  /** A packet of this size or more may be only the first part of a frame. */
  leastPartBytes?: number;
  /** Corrects a sequence parameter set. */
  restate?(unit: Uint8Array): Uint8Array;
}

interface JoinedPacket {
  data: Uint8Array;
  /** The picture that it belongs to, where the packets' times tell. */
  number?: number;
}

/** Raspberry Pi's ffmpeg puts the headers before each packet that is marked as key, parts too. */
function withoutRepeatedHeaders(part: Uint8Array, first: Uint8Array): Uint8Array {
  const lastSet = splitUnits(first).findLast(isParameterSet);
  if (!lastSet) return part;
  const headers = first.subarray(0, lastSet.byteOffset - first.byteOffset + lastSet.length);
  return headers.every((byte, at) => part[at] === byte) ? part.subarray(headers.length) : part;
}

/** A frame's parts have the same time, which ffmpeg moves on by a tick for each. */
async function* joinParts(
  packets: AsyncIterable<AviPacket>,
  { ticksPerFrame, leastPartBytes = Infinity }: PacketRules,
): AsyncGenerator<JoinedPacket> {
  let held: JoinedPacket | undefined;
  for await (const { data, tick } of packets) {
    const number = ticksPerFrame && Math.floor(tick / ticksPerFrame);
    if (held && held.number === number) {
      held.data = concatenate([held.data, withoutRepeatedHeaders(data, held.data)]);
    } else {
      if (held) yield held;
      held = { data, number };
    }
    if (data.length >= leastPartBytes) continue;
    yield held;
    held = undefined;
  }
  if (held) yield held;
}

/** Keeps a stream's parameter sets, and puts them into each keyframe. */
export class FrameMaker {
  readonly #parameterSets = new Map<number, Uint8Array>();
  #count = 0;
  #hasKeyframe = false;

  constructor(private readonly restate?: PacketRules["restate"]) {}

  /**
   * Undefined for headers alone, and for frames before the first keyframe. Frames without a
   * `givenNumber` are counted. Throws the reason if the stream is of no use.
   */
  frameOf(packet: Uint8Array, givenNumber?: number): NumberedFrame | undefined {
    const [sets, units] = [this.#parameterSets, splitUnits(packet)];
    for (const unit of units.filter(isParameterSet)) {
      const type = unitType(unit);
      const restated = type === UNIT.sequenceParameters ? this.restate?.(unit) : undefined;
      sets.set(type, restated ?? unit.slice());
    }
    // H.265's keyframes pass for H.264's picture parameters, but none for its sequence ones.
    if (!sets.has(UNIT.sequenceParameters)) {
      throw new Error("the chosen encoder does not give H.264");
    }
    if (units.some(beginsBFrame)) {
      throw new Error("its options turn on B-frames, which would put the timestamps out of order");
    }
    if (!units.some(isSlice)) return undefined;
    if (!sets.has(UNIT.pictureParameters)) throw new Error("its H.264 lacks a header");
    const number = givenNumber ?? this.#count++;
    const isKey = units.some((unit) => unitType(unit) === UNIT.keySlice);
    this.#hasKeyframe ||= isKey;
    if (!this.#hasKeyframe) return undefined;
    const isReady = units.some(isParameterSet) ? !this.restate : !isKey;
    const data = isReady
      ? packet
      : joinUnits([...sets.values(), ...units.filter((unit) => !isParameterSet(unit))]);
    return { data, isKey, number };
  }
}

/** Throws the reason if the stream is of no use. The first frame is always a keyframe. */
export async function* h264Frames(
  packets: AsyncIterable<AviPacket>,
  rules: PacketRules,
): AsyncGenerator<NumberedFrame> {
  const maker = new FrameMaker(rules.restate);
  for await (const { data, number } of joinParts(packets, rules)) {
    const frame = maker.frameOf(data, number);
    if (frame) yield frame;
  }
}
