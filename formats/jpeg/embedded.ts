/** MozJPEG as WebAssembly, for machines without libturbojpeg. It is slow and blocks its thread. */

import decoderBytes from "@jsquash/jpeg/codec/dec/mozjpeg_dec.wasm" with { type: "bytes" };
import encoderBytes from "@jsquash/jpeg/codec/enc/mozjpeg_enc.wasm" with { type: "bytes" };
import decode, { init as startDecoder } from "@jsquash/jpeg/decode.js";
import encode, { init as startEncoder } from "@jsquash/jpeg/encode.js";
import type { Size } from "../../common/geometry.ts";
import type { JpegComplaint } from "../../ffi/turbojpeg.ts";
import { convertImage } from "../convert_image.ts";
import type { Image } from "../image.ts";

/** Baseline 4:2:0 with the standard's quantisation tables, so that a quality means the same. */
const LIKE_TURBOJPEG = {
  baseline: true,
  progressive: false,
  // Without this, its trellis passes leave stray bytes in the file.
  optimize_coding: true,
  quant_table: 0,
  auto_subsample: false,
  chroma_subsample: 2,
};

let encoderStarted: Promise<void> | undefined;
let decoderStarted: Promise<void> | undefined;
let lastDecoding: Promise<unknown> = Promise.resolve();
let decoderMessages: string[] = [];

export async function encodeEmbedded(image: Image, quality: number): Promise<Uint8Array> {
  await (encoderStarted ??= startEncoder({ wasmBinary: encoderBytes }));
  const { width, height } = image;
  const rgb = convertImage(image, { ...image, format: "rgb24" }).data;
  const data = new Uint8ClampedArray(width * height * 4);
  for (let from = 0, to = 0; from < rgb.length; to++) {
    data[to++] = rgb[from++];
    data[to++] = rgb[from++];
    data[to++] = rgb[from++];
  }
  return new Uint8Array(
    await encode({ data, width, height } as ImageData, { ...LIKE_TURBOJPEG, quality }),
  );
}

interface Decoded {
  picture?: Size & { rgba: Uint8Array };
  complaint?: JpegComplaint;
}

/** One JPEG at a time, so that each complaint goes to the right one. */
export function decodeEmbedded(jpeg: Uint8Array): Promise<Decoded> {
  const copy = jpeg.slice().buffer;
  const decoding = lastDecoding.then(() => decodeAlone(copy));
  lastDecoding = decoding.catch(() => {});
  return decoding;
}

async function decodeAlone(jpeg: ArrayBuffer): Promise<Decoded> {
  await (decoderStarted ??= startDecoder({
    wasmBinary: decoderBytes,
    printErr: (message: string) => decoderMessages.push(message),
  }));
  decoderMessages = [];
  try {
    const { width, height, data } = await decode(jpeg);
    const [message] = decoderMessages;
    const picture = { width, height, rgba: new Uint8Array(data.buffer) };
    return { picture, complaint: message ? { message, isWarning: true } : undefined };
  } catch {
    // The decoder exits on an error without freeing its memory, so the next JPEG gets a new one.
    decoderStarted = undefined;
    const message = decoderMessages.at(-1) ?? "it cannot be decoded";
    return { complaint: { message, isWarning: false } };
  }
}
