/** Turns a picture that a webcam has finished into the image that was asked for. */

import { CamtoolError } from "../../common/errors.ts";
import type { Size } from "../../common/geometry.ts";
import {
  type Framing,
  FULL_SAMPLING,
  HALF_SAMPLING,
  type PlanarPicture,
  renderPicture,
  type SourcePlane,
} from "../convert_image.ts";
import type { Image } from "../image.ts";
import { decodeJpeg } from "../jpeg/decode.ts";
import { DamagedJpeg } from "../jpeg/segments.ts";
import type { WebcamFormat } from "./format.ts";

/**
 * The result has memory of its own. MJPEG counts as full-range BT.601, as every JPEG does, whatever
 * the driver says.
 */
export async function webcamToImage(
  format: WebcamFormat,
  data: Uint8Array,
  output: Framing,
): Promise<Image> {
  if (format.pixelFormat !== "MJPEG") {
    return renderPicture(uncompressedPlanes(format, data), output);
  }
  try {
    return renderPicture(await decodeJpeg(data, format), output);
  } catch (error) {
    throw error instanceof DamagedJpeg ? damagedFrame(format, error.message) : error;
  }
}

function uncompressedPlanes(format: WebcamFormat, data: Uint8Array): PlanarPicture {
  const { strideBytes } = format;
  const plane = (offset: number, stepBytes: number, subsampling: Size): SourcePlane => {
    const width = Math.ceil(format.width / subsampling.width);
    const height = Math.ceil(format.height / subsampling.height);
    if (offset + (height - 1) * strideBytes + (width - 1) * stepBytes >= data.length) {
      throw damagedFrame(format, `it is cut short at ${data.length} bytes`);
    }
    return { data: data.subarray(offset), width, height, stepBytes, strideBytes, subsampling };
  };
  const pairs = { width: 2, height: 1 };
  const chroma = strideBytes * format.height;
  const planes = format.pixelFormat === "YUYV"
    ? [plane(0, 2, FULL_SAMPLING), plane(1, 4, pairs), plane(3, 4, pairs)]
    : [
      plane(0, 1, FULL_SAMPLING),
      plane(chroma, 2, HALF_SAMPLING),
      plane(chroma + 1, 2, HALF_SAMPLING),
    ];
  return { colour: format.yuvEncoding, planes };
}

function damagedFrame(format: WebcamFormat, why: string): CamtoolError {
  return new CamtoolError("input", `The camera sent a damaged ${format.pixelFormat} frame: ${why}`);
}
