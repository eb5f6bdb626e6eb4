/** Reads the live Matroska stream, of one sound track, in which ffmpeg hands over its packets. */

import { concatenate, viewOf } from "../bytes.ts";

// deno-fmt-ignore
const ID = {
  segment: 0x18538067, tracks: 0x1654ae6b, trackEntry: 0xae, audio: 0xe1, cluster: 0x1f43b675,
  blockGroup: 0xa0, codecId: 0x86, codecPrivate: 0x63a2, codecDelay: 0x56aa, bitDepth: 0x6264,
  timestamp: 0xe7, simpleBlock: 0xa3, block: 0xa1,
};
/** Elements whose children are read as if they stood in their place. */
const PARENTS = [ID.segment, ID.tracks, ID.trackEntry, ID.audio, ID.cluster, ID.blockGroup];
const MAX_ELEMENT_BYTES = 1 << 24;
const BLOCK_HEADER_BYTES = 4;

export interface MatroskaCodec {
  codecId: string;
  codecPrivate?: Uint8Array;
  bitDepth?: number;
}

export interface MatroskaBlock {
  codec: MatroskaCodec;
  /** The delay that the stream states for its codec, or 0. */
  delayUs: number;
  data: Uint8Array;
  /** To the nearest millisecond, with the codec's delay taken off. */
  timeUs: number;
}

function wholeNumber(bytes: Uint8Array, first = 0): number {
  return bytes.reduce((value, byte) => value * 256 + byte, first);
}

/** The header of the element at `at`, unless some of it has yet to arrive. */
function headerAt(
  bytes: Uint8Array,
  at: number,
): { id: number; start: number; size: number } | undefined {
  // The first set bit of each field says how many bytes it takes.
  const sizeAt = at + Math.clz32(bytes[at]) - 23;
  const sizeBytes = Math.clz32(bytes[sizeAt]) - 23;
  const start = sizeAt + sizeBytes;
  if (start > bytes.length) return undefined;
  const size = wholeNumber(bytes.subarray(sizeAt + 1, start), bytes[sizeAt] & 0xff >> sizeBytes);
  return { id: wholeNumber(bytes.subarray(at, sizeAt)), start, size };
}

export async function* matroskaBlocks(
  stream: AsyncIterable<Uint8Array>,
): AsyncGenerator<MatroskaBlock> {
  const codec: MatroskaCodec = { codecId: "" };
  let [clusterMs, delayUs] = [0, 0];
  let unread: Uint8Array = new Uint8Array();
  for await (const piece of stream) {
    unread = concatenate([unread, piece]);
    let at = 0;
    for (let header; (header = headerAt(unread, at));) {
      const { id, start, size } = header;
      if (PARENTS.includes(id)) {
        at = start;
        continue;
      }
      if (size > MAX_ELEMENT_BYTES) throw new Error("its output is not Matroska");
      if (start + size > unread.length) break;
      const body = unread.subarray(start, at = start + size);
      if (id === ID.codecId) codec.codecId = new TextDecoder().decode(body);
      else if (id === ID.codecPrivate) codec.codecPrivate = body.slice();
      else if (id === ID.bitDepth) codec.bitDepth = wholeNumber(body);
      else if (id === ID.codecDelay) delayUs = wholeNumber(body) / 1000;
      else if (id === ID.timestamp) clusterMs = wholeNumber(body);
      else if (id === ID.simpleBlock || id === ID.block) {
        const timeUs = 1000 * (clusterMs + viewOf(body).getInt16(1)) - delayUs;
        yield { codec, delayUs, timeUs, data: body.slice(BLOCK_HEADER_BYTES) };
      }
    }
    unread = unread.subarray(at);
  }
}
