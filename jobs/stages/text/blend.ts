/** Blends a box and letters into a picture. Whatever lies beyond its edges is left out. */

import type { Size } from "../../../common/geometry.ts";
import type { PictureChannel } from "../picture.ts";
import type { Glyph } from "./font.ts";

/** Each sample keeps `kept` 256ths of itself, and has `added` 256ths of a level added. */
function blendRun(samples: Uint8Array | Uint16Array, kept: number, added: number): void {
  for (let at = 0; at < samples.length; at++) samples[at] = kept * samples[at] + added >> 8;
}

/** The same for the four bytes of each word. A multiplication works on two of them, 16 bits apart. */
function blendWords(words: Int32Array, kept: number, added: number): void {
  const addedTwice = Math.imul(added, 0x10001);
  for (let at = 0; at < words.length; at++) {
    const even = Math.imul(words[at] & 0xff00ff, kept) + addedTwice | 0;
    const odd = Math.imul(words[at] >> 8 & 0xff00ff, kept) + addedTwice | 0;
    words[at] = even >> 8 & 0xff00ff | odd & ~0xff00ff;
  }
}

function blendByteRun(bytes: Uint8Array, kept: number, added: number): void {
  const headLength = -bytes.byteOffset & 3;
  const wordCount = bytes.length - headLength >> 2;
  if (wordCount <= 0) return blendRun(bytes, kept, added);
  blendRun(bytes.subarray(0, headLength), kept, added);
  blendWords(new Int32Array(bytes.buffer, bytes.byteOffset + headLength, wordCount), kept, added);
  blendRun(bytes.subarray(headLength + 4 * wordCount), kept, added);
}

/** Red, green and blue are blended alike, so the first channel's rows stand for all three. */
export function blendBox(channel: PictureChannel, box: Size, level: number, opacity: number): void {
  const { samples, step, stride } = channel;
  const weight = Math.round(256 * opacity);
  const [kept, added] = [256 - weight, weight * level * channel.scale + 128];
  for (let y = 0; y < Math.min(box.height, channel.height); y++) {
    const run = samples.subarray(
      y * stride,
      y * stride + Math.min(box.width, channel.width) * step,
    );
    if (run instanceof Uint8Array) blendByteRun(run, kept, added);
    else blendRun(run, kept, added);
  }
}

export function blendGlyph(
  channel: PictureChannel,
  glyph: Glyph,
  [penX, penY]: [number, number],
  level: number,
): void {
  const { samples, step, stride } = channel;
  const { opacities, width } = glyph;
  const [left, top, target] = [penX + glyph.left, penY + glyph.top, level * channel.scale];
  const [firstX, endX] = [Math.max(0, -left), Math.min(width, channel.width - left)];
  for (let y = Math.max(0, -top); y < Math.min(glyph.height, channel.height - top); y++) {
    for (let x = firstX; x < endX; x++) {
      const opacity = opacities[y * width + x];
      if (opacity === 0) continue;
      const at = (top + y) * stride + (left + x) * step;
      samples[at] = (samples[at] * (255 - opacity) + target * opacity + 127) / 255 | 0;
    }
  }
}
