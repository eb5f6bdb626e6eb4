/** Formats and rectangles on a subdevice's pads. */

import type { Rectangle, Size } from "../../common/geometry.ts";
import { type Device, UNSUPPORTED } from "../../ffi/device.ts";
import { SUBDEV } from "../../ffi/subdev.ts";
import { V4L2 } from "../../ffi/v4l2_constants.ts";

export interface PadFormat extends Size {
  code: number;
}

const ACTIVE = V4L2.SUBDEV_FORMAT_ACTIVE;

function padFormat({ code, width, height }: PadFormat): PadFormat {
  return { code, width, height };
}

export function isSameFormat(a: PadFormat, b: PadFormat): boolean {
  return a.code === b.code && a.width === b.width && a.height === b.height;
}

export function getPadFormat(device: Device, pad: number): PadFormat | undefined {
  const format = device.attempt(SUBDEV.G_FMT, { which: ACTIVE, pad });
  return format && padFormat(format);
}

/** Returns what the driver made of the format. */
export function setPadFormat(device: Device, pad: number, format: PadFormat): PadFormat {
  const request = { ...format, which: ACTIVE, pad, field: V4L2.FIELD_NONE };
  return padFormat(device.call(SUBDEV.S_FMT, request));
}

/** Asks without changing anything. A driver that cannot say is taken to accept. */
export function acceptsPadFormat(device: Device, pad: number, format: PadFormat): boolean {
  const request = { ...format, which: V4L2.SUBDEV_FORMAT_TRY, pad, field: V4L2.FIELD_NONE };
  const answer = device.attempt(SUBDEV.S_FMT, request, [...UNSUPPORTED, "EBUSY"]);
  return !answer || isSameFormat(answer, format);
}

export function busCodesOf(device: Device, pad: number): number[] {
  return device.enumerate(SUBDEV.ENUM_MBUS_CODE, { which: ACTIVE, pad }).map(({ code }) => code);
}

export function getSelection(device: Device, pad: number, target: number): Rectangle | undefined {
  const area = device.attempt(SUBDEV.G_SELECTION, { which: ACTIVE, pad, target });
  return area?.width ? { x: area.x, y: area.y, width: area.width, height: area.height } : undefined;
}

/** Undoes any cropping or scaling that an earlier program left on a pad. */
export function selectWholeFrame(device: Device, pad: number, { width, height }: Size): void {
  for (const target of [V4L2.SEL_TGT_CROP, V4L2.SEL_TGT_COMPOSE]) {
    device.attempt(SUBDEV.S_SELECTION, { which: ACTIVE, pad, target, width, height });
  }
}
