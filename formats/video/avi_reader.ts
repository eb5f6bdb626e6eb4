import { concatenate, viewOf } from "../bytes.ts";

const CHUNK_HEADER_BYTES = 8;
/** A list's header also names its kind, and its contents are chunks again. */
const LIST_HEADER_BYTES = 12;

export interface AviPacket {
  data: Uint8Array;
  /** Its time. AVI has a chunk for every tick, which is empty if no packet has that time. */
  tick: number;
}

/** The video packets of an AVI stream, each as soon as it is whole. */
export async function* aviPackets(stream: AsyncIterable<Uint8Array>): AsyncGenerator<AviPacket> {
  let tick = 0;
  let pieces: Uint8Array[] = [];
  let heldBytes = 0;
  let neededBytes = CHUNK_HEADER_BYTES;
  for await (const piece of stream) {
    pieces.push(piece);
    heldBytes += piece.length;
    if (heldBytes < neededBytes) continue;
    let bytes = concatenate(pieces);
    for (;;) {
      neededBytes = CHUNK_HEADER_BYTES;
      if (bytes.length < neededBytes) break;
      const name = String.fromCharCode(...bytes.subarray(0, 4));
      const size = viewOf(bytes).getUint32(4, true);
      const isList = name === "RIFF" || name === "LIST";
      neededBytes = isList ? LIST_HEADER_BYTES : CHUNK_HEADER_BYTES + size + size % 2;
      if (bytes.length < neededBytes) break;
      if (name === "00dc") {
        if (size) {
          yield { data: bytes.subarray(CHUNK_HEADER_BYTES, CHUNK_HEADER_BYTES + size), tick };
        }
        tick++;
      }
      bytes = bytes.subarray(neededBytes);
    }
    pieces = [bytes];
    heldBytes = bytes.length;
  }
}
