/** Headerless frames as a Pi 5 unpacks them for libcamera: each sample at the top of 16 bits. */

import type { CapturedFrame } from "../../camera/frame.ts";
import { roundUp } from "../../common/numbers.ts";
import { Workspace } from "../../formats/kernels/workspace.ts";
import { PI5_ROW_ALIGNMENT_BYTES, type RawFormat } from "../../formats/raw_format.ts";
import { frameRows } from "../../formats/raw_samples.ts";
import type { OutputTime } from "../recorder/frame_writer.ts";
import type { PacketOutput } from "../recorder/packet_output.ts";
import { RawStreamWriter } from "../video/stream_writers.ts";

const WORD_BITS = 16;

export function widenedFormat(format: RawFormat): RawFormat {
  const strideBytes = roundUp(2 * format.width, PI5_ROW_ALIGNMENT_BYTES);
  return { ...format, bitDepth: WORD_BITS, packing: "none", strideBytes };
}

function widen(format: RawFormat, bytes: Uint8Array): Uint8Array {
  const { width, height } = format;
  const [strideWords, shift] = [widenedFormat(format).strideBytes / 2, WORD_BITS - format.bitDepth];
  const words = new Uint16Array(strideWords * height);
  const rowAt = frameRows(new Workspace(), format, bytes);
  for (let y = 0; y < height; y++) {
    const row = rowAt(y);
    for (let x = 0; x < width; x++) words[y * strideWords + x] = row[x] << shift;
  }
  return new Uint8Array(words.buffer);
}

export class WideningWriter extends RawStreamWriter {
  readonly #format: RawFormat;

  /** `format` is that of the frames as they come. */
  constructor(output: PacketOutput, splits: boolean, format: RawFormat) {
    super(output, splits);
    this.#format = format;
  }

  override write(frame: CapturedFrame, time: OutputTime): Promise<void> {
    const data = widen(this.#format, frame.bytes);
    this.pendingCount++;
    this.send(Promise.resolve({ data, isKey: true }), frame, time);
    return Promise.resolve();
  }
}
