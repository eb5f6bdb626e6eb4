import { CamtoolError } from "../../common/errors.ts";
import { describeSize, type Size } from "../../common/geometry.ts";
import { fourccText } from "../../ffi/v4l2_constants.ts";
import { checkFrameSize, type RawFormat, rowBytes } from "../../formats/raw_format.ts";
import type { WebcamFormat } from "../../formats/webcam/format.ts";
import type { PixelFormat } from "./pixel_formats.ts";
import { type VideoNode, yuvEncodingOf } from "./video_node.ts";

export interface FrameLayout {
  format: RawFormat | WebcamFormat;
  frameBytes: number;
  minFrameBytes: number;
}

/** Sets a node's format, and says how its frames will lie in memory. */
export function layOutFrames(node: VideoNode, wanted: PixelFormat, size: Size): FrameLayout {
  const given = node.setFormat(wanted.fourcc, size);
  const { width, height } = given;
  if (given.pixelFormat !== wanted.fourcc || width !== size.width || height !== size.height) {
    throw new CamtoolError(
      "unavailable",
      `${node.path} was asked for ${wanted.name} at ${describeSize(size)} but offers ` +
        `${fourccText(given.pixelFormat)} at ${describeSize(given)}. Choose another --mode`,
    );
  }
  checkFrameSize(given, `The frame of ${node.path}`, "input");
  const pixelFormat = wanted.name as WebcamFormat["pixelFormat"];
  if (pixelFormat === "MJPEG") {
    const format = { pixelFormat, width, height, strideBytes: 0, yuvEncoding: "jpeg" as const };
    return { format, frameBytes: given.sizeBytes, minFrameBytes: 1 };
  }
  const usedBytes = wanted.raw
    ? rowBytes(wanted.raw, width)
    : width * (pixelFormat === "YUYV" ? 2 : 1);
  const strideBytes = Math.max(given.strideBytes, usedBytes);
  const rows = pixelFormat === "NV12" ? height + Math.ceil(height / 2) : height;
  const geometry = { width, height, strideBytes };
  return {
    format: wanted.raw
      ? { ...wanted.raw, ...geometry }
      : { pixelFormat, ...geometry, yuvEncoding: yuvEncodingOf(given) },
    frameBytes: strideBytes * rows,
    minFrameBytes: strideBytes * (rows - 1) + usedBytes,
  };
}
