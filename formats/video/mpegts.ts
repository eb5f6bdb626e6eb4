/**
 * An MPEG transport stream with one programme, of H.264 and perhaps sound. Its clock runs on from
 * segment to segment.
 */

import { bigEndian, concatenate } from "../bytes.ts";
import { type TransportSound, transportSoundOf } from "../sound/mpegts_sound.ts";
import type { SoundPacket } from "../sound/track.ts";
import { joinUnits, splitUnits, UNIT, unitType } from "./h264.ts";
import type { Muxer, Packet } from "./track.ts";

export const TRANSPORT_PACKET_BYTES = 188;
const PAYLOAD_BYTES = 184;
const PID = { programmes: 0, programmeMap: 0x1000, video: 0x100, sound: 0x101 };
const H264_STREAM_TYPE = 0x1b;
const VIDEO_STREAM_ID = 0xe0;
/** How long after its arrival a frame is shown, in ticks of 90 kHz. */
const PRESENTATION_DELAY_TICKS = 9000;
const ANY_PICTURE_DELIMITER = joinUnits([Uint8Array.of(UNIT.delimiter, 0xf0)]);

/** The checksum of MPEG-2, which unlike zlib's takes the highest bit first. */
function checksum(bytes: readonly number[]): Uint8Array {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte << 24;
    for (let bit = 0; bit < 8; bit++) crc = crc < 0 ? (crc << 1) ^ 0x04c11db7 : crc << 1;
  }
  return bigEndian(crc >>> 0, 4);
}

function section(tableId: number, contents: number[]): Uint8Array {
  // Stream or programme 1, version 0, in force now, the only section.
  const bytes = [tableId, 0xb0, contents.length + 9, 0, 1, 0xc1, 0, 0, ...contents];
  const payload = new Uint8Array(PAYLOAD_BYTES).fill(0xff);
  payload.set([0, ...bytes, ...checksum(bytes)]);
  return payload;
}

function pidField(pid: number): number[] {
  return [0xe0 | pid >> 8, pid & 0xff];
}

const PROGRAMMES = section(0, [0, 1, ...pidField(PID.programmeMap)]);

function programmeMap(sound?: TransportSound): Uint8Array {
  const entry = (type: number, pid: number, descriptors: number[] = []): number[] => [
    ...[type, ...pidField(pid), 0xf0, descriptors.length, ...descriptors],
  ];
  return section(2, [
    ...[...pidField(PID.video), 0xf0, 0],
    ...entry(H264_STREAM_TYPE, PID.video),
    ...sound ? entry(sound.streamType, PID.sound, sound.descriptors) : [],
  ]);
}

function ticksOf(timestampUs: number): number {
  return Math.round(timestampUs * 0.09);
}

/** The header of a frame or of a packet of sound. Only video may leave its length open. */
function timedHeader(streamId: number, timestampUs: number, byteCount?: number): Uint8Array {
  const ticks = ticksOf(timestampUs) + PRESENTATION_DELAY_TICKS;
  const length = bigEndian(byteCount === undefined ? 0 : byteCount + 8, 2);
  const piece = (shift: number, bits: number): number =>
    2 * (Math.floor(ticks / 2 ** shift) % 2 ** bits) + 1;
  return Uint8Array.of(
    ...[0, 0, 1, streamId, ...length, 0x84, 0x80, 5, 0x20 | piece(30, 3)],
    ...bigEndian(piece(15, 15), 2),
    ...bigEndian(piece(0, 15), 2),
  );
}

export class MpegTsMuxer implements Muxer {
  readonly #counters = new Map<number, number>();
  #programme?: { map: Uint8Array; sound?: TransportSound };

  frame({ data, isKey, timestampUs, sound }: Packet): Uint8Array[] {
    if (!this.#programme) {
      const carried = sound && transportSoundOf(sound.track);
      this.#programme = { map: programmeMap(carried), sound: carried };
    }
    const { map, sound: carried } = this.#programme;
    const ticks = ticksOf(timestampUs);
    const hasDelimiter = unitType(splitUnits(data.subarray(0, 8))[0]) === UNIT.delimiter;
    const payload = concatenate([
      timedHeader(VIDEO_STREAM_ID, timestampUs),
      ...hasDelimiter ? [] : [ANY_PICTURE_DELIMITER],
      data,
    ]);
    const clock = bigEndian((ticks % 2 ** 33) * 2 ** 15 + 0x7e00, 6);
    const [hasClock, isEntryPoint] = [0x10, 0x40];
    const tables = isKey
      ? [this.#carry(PID.programmes, PROGRAMMES), this.#carry(PID.programmeMap, map)]
      : [];
    const flags = hasClock | (isKey ? isEntryPoint : 0);
    return [
      ...tables,
      this.#carry(PID.video, payload, [flags, ...clock]),
      ...carried && sound ? sound.packets.map((packet) => this.#carrySound(carried, packet)) : [],
    ];
  }

  #carrySound(
    { streamId, prefix }: TransportSound,
    { data, timestampUs }: SoundPacket,
  ): Uint8Array {
    const framing = Uint8Array.from(prefix(data.length));
    const header = timedHeader(streamId, timestampUs, framing.length + data.length);
    return this.#carry(PID.sound, concatenate([header, framing, data]));
  }

  /** Cuts a payload into packets. The first carries `adaptation`, and the last is stuffed. */
  #carry(pid: number, payload: Uint8Array, adaptation: number[] = []): Uint8Array {
    const leadBytes = adaptation.length ? adaptation.length + 1 : 0;
    const count = Math.ceil((payload.length + leadBytes) / PAYLOAD_BYTES);
    const packets = new Uint8Array(count * TRANSPORT_PACKET_BYTES).fill(0xff);
    const counter = this.#counters.get(pid) ?? 0;
    for (let index = 0, sent = 0; index < count; index++) {
      const at = index * TRANSPORT_PACKET_BYTES;
      const taken = Math.min(payload.length - sent, PAYLOAD_BYTES - (index ? 0 : leadBytes));
      const spare = PAYLOAD_BYTES - taken;
      const control = (spare ? 0x30 : 0x10) | (counter + index) % 16;
      packets.set([0x47, (index ? 0 : 0x40) | pid >> 8, pid & 0xff, control], at);
      if (spare) packets[at + 4] = spare - 1;
      if (spare > 1) packets.set(index || !leadBytes ? [0] : adaptation, at + 5);
      packets.set(payload.subarray(sent, sent += taken), at + 4 + spare);
    }
    this.#counters.set(pid, (counter + count) % 16);
    return packets;
  }
}
