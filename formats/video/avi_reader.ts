import { concatenate, viewOf } from "../bytes.ts";

const CHUNK_HEADER_BYTES = 8;
/** A list's header also names its kind, and its contents are chunks again. */
const LIST_HEADER_BYTES = 12;

/** The video frames of an AVI stream, each as soon as it is whole. */
export async function* aviFrames(stream: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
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
      if (name === "00dc" && size) {
        yield bytes.subarray(CHUNK_HEADER_BYTES, CHUNK_HEADER_BYTES + size);
      }
      bytes = bytes.subarray(neededBytes);
    }
    pieces = [bytes];
    heldBytes = bytes.length;
  }
}
