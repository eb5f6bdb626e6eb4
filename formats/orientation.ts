/** TIFF's eight orientation codes, which say how a stored frame is turned to be shown. */

import type { Rectangle, Size } from "../common/geometry.ts";
import { chromaSize, type Image, yuvPlanes } from "./image.ts";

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

/** TIFF's code for turning a frame clockwise by so many degrees. */
export const ORIENTATION_OF_ROTATION = { 0: 1, 90: 6, 180: 3, 270: 8 } as const;

/** One turn that does the work of two. After a transposition, each flip acts on the other axis. */
export function combinedTurn(first: Turn, second: Turn): Turn {
  return {
    hflip: first.hflip !== (first.transpose ? second.vflip : second.hflip),
    vflip: first.vflip !== (first.transpose ? second.hflip : second.vflip),
    transpose: first.transpose !== second.transpose,
  };
}

export function undoneTurn(turn: Turn): Turn {
  return turn.transpose ? { ...turn, hflip: turn.vflip, vflip: turn.hflip } : turn;
}

export function swapSides<T extends Partial<Size>>(size: T): T {
  return { ...size, width: size.height, height: size.width };
}

/** Where a part of a stored frame lies once the frame has been turned. */
export function placeWhenShown(part: Rectangle, frame: Size, turn: Turn): Rectangle {
  const { width, height } = part;
  const x = turn.hflip ? frame.width - part.x - width : part.x;
  const y = turn.vflip ? frame.height - part.y - height : part.y;
  return turn.transpose ? { x: y, y: x, width: height, height: width } : { x, y, width, height };
}

/** Rows are taken this many at a time, so that the places being read stay in the cache. */
const TRANSPOSED_ROWS = 32;

function transposePlane(from: Uint8Array, to: Uint8Array, { width, height }: Size): void {
  const pixelBytes = from.length / (width * height);
  const rowBytes = width * pixelBytes;
  for (let top = 0; top < height; top += TRANSPOSED_ROWS) {
    const end = Math.min(top + TRANSPOSED_ROWS, height) * rowBytes;
    for (let x = 0; x < width; x++) {
      for (let byte = 0; byte < pixelBytes; byte++) {
        let out = (x * height + top) * pixelBytes + byte;
        for (let at = top * rowBytes + x * pixelBytes + byte; at < end; at += rowBytes) {
          to[out] = from[at];
          out += pixelBytes;
        }
      }
    }
  }
}

/** A copy whose rows are the image's columns. */
export function transposeImage(image: Image): Image {
  const turned = { ...swapSides(image), data: new Uint8Array(image.data.length) };
  const planesOf = (one: Image): Uint8Array[] =>
    one.format === "yuv420" ? yuvPlanes(one) : [one.data];
  const targets = planesOf(turned);
  planesOf(image).forEach((plane, at) =>
    transposePlane(plane, targets[at], at === 0 ? image : chromaSize(image))
  );
  return turned;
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
