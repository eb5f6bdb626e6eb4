/** TIFF's eight orientation codes, which say how a stored frame is turned to be shown. */

import type { Image } from "./image.ts";

/** The stored frame is mirrored first, and transposed after. */
export interface Turn {
  hflip: boolean;
  vflip: boolean;
  transpose: boolean;
}

const CODES = [1, 2, 3, 4, 5, 6, 7, 8];

export function turnOfOrientation(code: number): Turn {
  return {
    hflip: [2, 3, 7, 8].includes(code),
    vflip: [3, 4, 6, 7].includes(code),
    transpose: code >= 5,
  };
}

export function orientationOfTurn({ hflip, vflip, transpose }: Turn): number {
  return CODES.find((code) => {
    const turn = turnOfOrientation(code);
    return turn.hflip === hflip && turn.vflip === vflip && turn.transpose === transpose;
  })!;
}

/** Turns a small `rgb24` picture, as it is shown, back to the way that it would be stored. */
export function undoOrientation(shown: Image, code: number): Image {
  if (code === 1) return shown;
  const { hflip, vflip, transpose } = turnOfOrientation(code);
  const [width, height] = transpose ? [shown.height, shown.width] : [shown.width, shown.height];
  const data = new Uint8Array(3 * width * height);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const [column, row] = [hflip ? width - 1 - x : x, vflip ? height - 1 - y : y];
      const from = 3 * (transpose ? column * height + row : row * width + column);
      data.set(shown.data.subarray(from, from + 3), 3 * (y * width + x));
    }
  }
  return { ...shown, width, height, data };
}
