/** Sets a node's format, and refuses whatever else the driver makes of it. */

import { CamtoolError } from "../../common/errors.ts";
import { describeSize, type Size } from "../../common/geometry.ts";
import type { Device } from "../../ffi/device.ts";
import { VIDIOC } from "../../ffi/v4l2.ts";
import { fourccText, V4L2 } from "../../ffi/v4l2_constants.ts";
import { isMultiPlanar } from "./device_queue.ts";

export interface WantedFormat extends Size {
  pixelFormat: number;
  strideBytes: number;
  /** If given, any stride will do that is a multiple of this and holds `rowBytes`. */
  strideStepBytes?: number;
  rowBytes?: number;
  /** How many strides the buffer holds, where planes follow the first. */
  strideCount?: number;
  colourSpace?: number;
}

export interface BufferLayout {
  strideBytes: number;
  sizeBytes: number;
}

function mismatch(device: Device, asked: string, given: string): CamtoolError {
  return new CamtoolError("unavailable", `${device.path} was asked for ${asked} but gave ${given}`);
}

export function setExactFormat(device: Device, type: number, wanted: WantedFormat): BufferLayout {
  const { strideStepBytes, rowBytes = wanted.strideBytes, strideCount = wanted.height } = wanted;
  const request = { colourSpace: V4L2.COLORSPACE_RAW, ...wanted, type, field: V4L2.FIELD_NONE };
  const given = isMultiPlanar(type)
    ? device.call(VIDIOC.S_FMT_PLANAR, { ...request, planeCount: 1 })
    : { ...device.call(VIDIOC.S_FMT, request), planeCount: 1 };
  const describe = (format: WantedFormat): string =>
    `${fourccText(format.pixelFormat)} at ${describeSize(format)} in rows of ` +
    `${format.strideBytes} bytes`;
  const { strideBytes, sizeBytes } = given;
  const isStrideFit = strideStepBytes
    ? strideBytes >= rowBytes && strideBytes % strideStepBytes === 0
    : strideBytes === wanted.strideBytes;
  const isSame = given.pixelFormat === wanted.pixelFormat && given.planeCount === 1 &&
    given.width === wanted.width && given.height === wanted.height;
  if (!isSame || !isStrideFit) throw mismatch(device, describe(wanted), describe(given));
  if (sizeBytes < strideBytes * strideCount) {
    throw mismatch(device, describe(wanted), `buffers of only ${sizeBytes} bytes`);
  }
  return { strideBytes, sizeBytes };
}

/** A size other than the one asked for usually means a layout that camtool does not know. */
export function setMetaFormat(
  device: Device,
  type: number,
  dataFormat: number,
  sizeBytes: number,
  maxBytes = sizeBytes,
): void {
  const given = device.call(VIDIOC.S_FMT_META, { type, dataFormat, sizeBytes });
  const isSizeFit = given.sizeBytes >= sizeBytes && given.sizeBytes <= maxBytes;
  if (given.dataFormat === dataFormat && isSizeFit) return;
  throw mismatch(
    device,
    `${fourccText(dataFormat)} of ${sizeBytes} bytes`,
    `${fourccText(given.dataFormat)} of ${given.sizeBytes}`,
  );
}
