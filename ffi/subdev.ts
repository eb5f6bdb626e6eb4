/** The structs and ioctls of subdevices, from `linux/v4l2-subdev.h`. */

import { defineIoctl, Struct } from "./struct.ts";

const FORMAT = new Struct("struct v4l2_subdev_format", 88, {
  which: [0, "u32"],
  pad: [4, "u32"],
  width: [8, "u32", "format.width"],
  height: [12, "u32", "format.height"],
  code: [16, "u32", "format.code"],
  field: [20, "u32", "format.field"],
});

const BUS_CODE_ENTRY = new Struct("struct v4l2_subdev_mbus_code_enum", 48, {
  pad: [0, "u32"],
  index: [4, "u32"],
  code: [8, "u32"],
  which: [12, "u32"],
});

const FRAME_SIZE = new Struct("struct v4l2_subdev_frame_size_enum", 64, {
  index: [0, "u32"],
  pad: [4, "u32"],
  code: [8, "u32"],
  minWidth: [12, "u32"],
  maxWidth: [16, "u32"],
  minHeight: [20, "u32"],
  maxHeight: [24, "u32"],
  which: [28, "u32"],
});

const SELECTION = new Struct("struct v4l2_subdev_selection", 64, {
  which: [0, "u32"],
  pad: [4, "u32"],
  target: [8, "u32"],
  x: [16, "i32", "r.left"],
  y: [20, "i32", "r.top"],
  width: [24, "u32", "r.width"],
  height: [28, "u32", "r.height"],
});

const FRAME_INTERVAL = new Struct("struct v4l2_subdev_frame_interval", 48, {
  pad: [0, "u32"],
  numerator: [4, "u32", "interval.numerator"],
  denominator: [8, "u32", "interval.denominator"],
});

export const SUBDEV = {
  ENUM_MBUS_CODE: defineIoctl("VIDIOC_SUBDEV_ENUM_MBUS_CODE", "both", "V", 2, BUS_CODE_ENTRY),
  G_FMT: defineIoctl("VIDIOC_SUBDEV_G_FMT", "both", "V", 4, FORMAT),
  S_FMT: defineIoctl("VIDIOC_SUBDEV_S_FMT", "both", "V", 5, FORMAT),
  S_FRAME_INTERVAL: defineIoctl("VIDIOC_SUBDEV_S_FRAME_INTERVAL", "both", "V", 22, FRAME_INTERVAL),
  G_SELECTION: defineIoctl("VIDIOC_SUBDEV_G_SELECTION", "both", "V", 61, SELECTION),
  S_SELECTION: defineIoctl("VIDIOC_SUBDEV_S_SELECTION", "both", "V", 62, SELECTION),
  ENUM_FRAME_SIZE: defineIoctl("VIDIOC_SUBDEV_ENUM_FRAME_SIZE", "both", "V", 74, FRAME_SIZE),
} as const;
