/** Changes a finished picture's size, pixel format and YUV encoding. */

import type { Rectangle, Size } from "../common/geometry.ts";
import { chromaSize, type Image, imageBytes, type ImageLayout, yuvPlanes } from "./image.ts";
import { swapSides, transposeImage } from "./orientation.ts";
import { type Plane, resample, type ResampleAxis } from "./resample.ts";
import { type Channels, type ColourCoding, recodeYuv420, rgbToYuv420, yuvToRgb } from "./yuv.ts";

/** A plane, with the picture's pixels that each of its samples spans across and down. */
export interface SourcePlane extends Plane {
  subsampling: Size;
}

/** Any three-channel picture, wherever its samples lie. */
export interface PlanarPicture {
  colour: ColourCoding;
  planes: readonly SourcePlane[];
}

/** A picture to make from part of another. Mirroring comes after the crop, and transposing last. */
export interface Framing extends ImageLayout {
  crop: Rectangle;
  hflip?: boolean;
  vflip?: boolean;
  transpose?: boolean;
}

export const FULL_SAMPLING: Size = { width: 1, height: 1 };
export const HALF_SAMPLING: Size = { width: 2, height: 2 };

/** The whole image in another layout. Only the high bytes of `rgb48` count. */
export function convertImage(image: Image, layout: ImageLayout): Image {
  const crop = { x: 0, y: 0, width: image.width, height: image.height };
  return renderPicture(planesOf(image), {
    ...layout,
    crop,
    hflip: false,
    vflip: false,
    transpose: false,
  });
}

/** The first three channels of pixels that are `stepBytes` apart, in rows without padding. */
export function interleavedRgb(
  data: Uint8Array,
  { width, height }: Size,
  stepBytes: number,
  offsets: readonly number[] = [0, 1, 2],
): PlanarPicture {
  const shape = {
    width,
    height,
    stepBytes,
    strideBytes: width * stepBytes,
    subsampling: FULL_SAMPLING,
  };
  return { colour: "rgb", planes: offsets.map((at) => ({ ...shape, data: data.subarray(at) })) };
}

function planesOf(image: Image): PlanarPicture {
  if (image.format === "rgb24") return interleavedRgb(image.data, image, 3);
  if (image.format === "rgb48") return interleavedRgb(image.data, image, 6, [1, 3, 5]);
  const planes = yuvPlanes(image).map((data, index) => {
    const { width, height } = index === 0 ? image : chromaSize(image);
    const subsampling = index === 0 ? FULL_SAMPLING : HALF_SAMPLING;
    return { data, width, height, stepBytes: 1, strideBytes: width, subsampling };
  });
  return { colour: image.yuvEncoding, planes };
}

export function renderPicture(picture: PlanarPicture, framing: Framing): Image {
  if (framing.transpose) {
    return transposeImage(renderPicture(picture, { ...swapSides(framing), transpose: false }));
  }
  const { colour, planes } = picture;
  const { width, height, format, yuvEncoding } = framing;
  const image = { width, height, format, yuvEncoding, data: new Uint8Array(imageBytes(framing)) };
  if (format === "yuv420" && colour !== "rgb") {
    yuvPlanes(image).forEach((output, index) =>
      renderPlane(planes[index], framing, index === 0 ? 1 : 2, output)
    );
    recodeYuv420(image, colour);
    return image;
  }
  const channelsAt = (span: number): Channels => {
    const length = Math.ceil(width / span) * Math.ceil(height / span);
    const [first, second, third] = planes.map((plane) =>
      renderPlane(plane, framing, span, new Uint8Array(length))
    );
    return [first, second, third];
  };
  const channels = channelsAt(1);
  if (colour !== "rgb") yuvToRgb(channels, image, colour);
  if (format === "yuv420") rgbToYuv420(channels, channelsAt(2), image);
  else if (format === "rgb24") interleave(channels, image.data, 1);
  else interleave(channels, new Uint16Array(image.data.buffer), 257);
  return image;
}

/** `span` is the output pixels that one output sample covers each way. */
function renderPlane(
  plane: SourcePlane,
  framing: Framing,
  span: number,
  output: Uint8Array,
): Uint8Array {
  const { crop } = framing;
  const axis = (origin: number, side: keyof Size, flip?: boolean): ResampleAxis => ({
    start: (flip ? origin + crop[side] : origin) / plane.subsampling[side],
    scale: (flip ? -span : span) * crop[side] / framing[side] / plane.subsampling[side],
    count: Math.ceil(framing[side] / span),
  });
  resample(
    plane,
    axis(crop.x, "width", framing.hflip),
    axis(crop.y, "height", framing.vflip),
    output,
  );
  return output;
}

function interleave(
  [red, green, blue]: Channels,
  output: Uint8Array | Uint16Array,
  gain: number,
): void {
  for (let at = 0, out = 0; at < red.length; at++) {
    output[out++] = red[at] * gain;
    output[out++] = green[at] * gain;
    output[out++] = blue[at] * gain;
  }
}
