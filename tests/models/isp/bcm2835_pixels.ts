// The pictures of bcm2835-isp.

import { develop, EXCHANGE } from "./develop.ts";
import { SLIP_PIXELS } from "./faults.ts";
import { addSpan, makeFilter, stepFor } from "./filter.ts";
import { pictureWriter } from "./picture_writer.ts";
import { redSiteOf, scratch, unpackRow } from "./raw_memory.ts";

const SPACE = { REC709: 3, JPEG: 7 };
const framePixels = scratch(Uint16Array);

export function readFrame(bytes, format) {
  const { width, height, strideBytes } = format;
  const stride = width + 4, pixels = framePixels(stride * height);
  for (let y = 0; y < height; y++) unpackRow(bytes, y * strideBytes, format, pixels, y * stride);
  return { pixels, stride, width, height, ...redSiteOf(format.order) };
}

function yuvMatrix(colourSpace) {
  const [r, b] = colourSpace === SPACE.REC709 ? [0.2126, 0.0722] : [0.299, 0.114];
  const [floor, luma, chroma] = colourSpace === SPACE.JPEG
    ? [0, 1, 1]
    : [4096, 219 / 255, 224 / 255];
  const g = 1 - r - b;
  return Float64Array.of(
    ...[r, g, b].map((factor) => factor * luma),
    ...[-r, -g, 1 - b].map((factor) => factor * chroma / (2 - 2 * b)),
    ...[1 - r, -g, -b].map((factor) => factor * chroma / (2 - 2 * r)),
    ...[floor, 32768, 32768],
  );
}

function targetOf({ name, width, height, strideBytes: stride, pixelBytes, colourSpace }) {
  const plane = stride * height, swap = Number(name === "NV21" || name === "UYVY");
  const semiplanar = { u: plane + swap, v: plane + 1 - swap, step: 2, stride, rows: 2 };
  const packed = { u: 1 - swap, v: 3 - swap, step: 4, stride, rows: 1 };
  const chroma = {
    YU12: { u: plane, v: 1.25 * plane, step: 1, stride: stride / 2, rows: 2 },
    ...{ NV12: semiplanar, NV21: semiplanar, YUYV: packed, UYVY: packed },
  }[name];
  const ofRgb = name === "BGR3" || name === "XR24" ? EXCHANGE : undefined;
  const matrix = chroma ? yuvMatrix(colourSpace) : ofRgb;
  return { width, stride, pixelBytes, chroma, matrix, address: Number(name === "UYVY") };
}

/** Each output pixel is the mean of what it covers, and of at least a pixel's width. */
function filterOf(start, length, side, count, slip) {
  const reduction = length / count, cover = Math.max(1, reduction);
  return makeFilter({ count, origin: 0, length: side, step: stepFor(reduction) }, (index, add) => {
    const isSlipped = index > 0.4 * count && index < 0.7 * count;
    const centre = start + (index + 0.5) * reduction + (isSlipped ? slip : 0);
    addSpan(centre - cover / 2, centre + cover / 2, 1 / cover, add);
  });
}

export function writePicture(frame, colour, crop, format, bytes, faults) {
  const slip = faults.has("shift") ? SLIP_PIXELS : 0;
  const across = filterOf(crop.x, crop.width, frame.width, format.width, slip);
  const down = filterOf(crop.y, crop.height, frame.height, format.height, 0);
  develop(frame, colour, across, down, pictureWriter(bytes, targetOf(format)));
}
