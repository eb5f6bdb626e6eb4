// Rows of raw pixels in a device's memory, to and from the 16-bit scale.

import { compressRow, decompressRow } from "./pc1.ts";

export const viewOf = (bytes) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
export const shortsOf = (bytes) =>
  new Uint16Array(bytes.buffer, bytes.byteOffset, bytes.length >> 1);

/** Gives working memory that is reused from call to call. */
export function scratch(Kind) {
  let memory = new Kind(0);
  return (length) => memory.length < length ? memory = new Kind(length) : memory;
}

/** A Pi 5's raw frame: 16-bit, or compressed if it has a `compressionOffset`. */
export class PispFrame {
  constructor(bytes, compressionOffset) {
    this.offset = compressionOffset;
    this.shorts = shortsOf(bytes);
    this.words = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length >> 2);
  }

  read(address, count, pixels, at) {
    if (this.offset !== undefined) {
      decompressRow(this.words, address >> 2, count, this.offset, pixels, at);
    } else pixels.set(this.shorts.subarray(address >> 1, (address >> 1) + count), at);
  }

  write(address, count, pixels, at) {
    if (this.offset !== undefined) {
      compressRow(pixels, at, count, this.offset, this.words, address >> 2);
    } else this.shorts.set(pixels.subarray(at, at + count), address >> 1);
  }
}

/** Unpacks a row in one of Unicam's formats. It may write up to three pixels too many. */
export function unpackRow(bytes, from, { width, bitDepth, packing }, pixels, at) {
  const end = at + width;
  if (bitDepth === 8) {
    while (at < end) pixels[at++] = bytes[from++] << 8;
  } else if (packing !== "csi2") {
    const shift = 16 - bitDepth;
    for (; at < end; from += 2) pixels[at++] = (bytes[from] | bytes[from + 1] << 8) << shift;
  } else if (bitDepth === 10) {
    for (; at < end; at += 4, from += 5) {
      const low = bytes[from + 4];
      pixels[at] = bytes[from] << 8 | low << 6 & 0xc0;
      pixels[at + 1] = bytes[from + 1] << 8 | low << 4 & 0xc0;
      pixels[at + 2] = bytes[from + 2] << 8 | low << 2 & 0xc0;
      pixels[at + 3] = bytes[from + 3] << 8 | low & 0xc0;
    }
  } else {
    for (; at < end; at += 2, from += 3) {
      pixels[at] = bytes[from] << 8 | bytes[from + 2] << 4 & 0xf0;
      pixels[at + 1] = bytes[from + 1] << 8 | bytes[from + 2] & 0xf0;
    }
  }
}

/** Where red lies in a cell of four pixels. */
export function redSiteOf(order) {
  const site = Math.max(0, order.indexOf("R"));
  return { redX: site & 1, redY: site >> 1, isMono: order === "MONO" };
}

export const PISP_ORDERS = { 0: "RGGB", 1: "GBRG", 2: "BGGR", 3: "GRBG", 128: "MONO" };

/** The Pi 5's description of an image. */
export function imageFormatAt(view, at) {
  return {
    width: view.getUint16(at, true),
    height: view.getUint16(at + 2, true),
    word: view.getUint32(at + 4, true),
    stride: view.getInt32(at + 8, true),
    stride2: view.getInt32(at + 12, true),
  };
}

export const WORD_16_BIT = 3;
export const WORD_COMPRESSED = 0x01000000;
