/** The structs and ioctls of video nodes, from `linux/videodev2.h`. */

import { defineIoctl, Struct } from "./struct.ts";

const CAPABILITY = new Struct("struct v4l2_capability", 104, {
  driver: [0, 16],
  card: [16, 32],
  busInfo: [48, 32],
  version: [80, "u32"],
  capabilities: [84, "u32"],
  deviceCaps: [88, "u32"],
});

const FORMAT_DESCRIPTION = new Struct("struct v4l2_fmtdesc", 64, {
  index: [0, "u32"],
  type: [4, "u32"],
  pixelFormat: [44, "u32", "pixelformat"],
});

const FORMAT = new Struct("struct v4l2_format", 208, {
  type: [0, "u32"],
  width: [8, "u32", "fmt.pix.width"],
  height: [12, "u32", "fmt.pix.height"],
  pixelFormat: [16, "u32", "fmt.pix.pixelformat"],
  field: [20, "u32", "fmt.pix.field"],
  strideBytes: [24, "u32", "fmt.pix.bytesperline"],
  sizeBytes: [28, "u32", "fmt.pix.sizeimage"],
  colourSpace: [32, "u32", "fmt.pix.colorspace"],
  magic: [36, "u32", "fmt.pix.priv"],
  yuvMatrix: [44, "u32", "fmt.pix.ycbcr_enc"],
  quantisation: [48, "u32", "fmt.pix.quantization"],
});

const PLANAR_FORMAT = new Struct("struct v4l2_format", 208, {
  type: [0, "u32"],
  width: [8, "u32", "fmt.pix_mp.width"],
  height: [12, "u32", "fmt.pix_mp.height"],
  pixelFormat: [16, "u32", "fmt.pix_mp.pixelformat"],
  field: [20, "u32", "fmt.pix_mp.field"],
  colourSpace: [24, "u32", "fmt.pix_mp.colorspace"],
  sizeBytes: [28, "u32", "fmt.pix_mp.plane_fmt[0].sizeimage"],
  strideBytes: [32, "u32", "fmt.pix_mp.plane_fmt[0].bytesperline"],
  planeCount: [188, "u8", "fmt.pix_mp.num_planes"],
  yuvMatrix: [190, "u8", "fmt.pix_mp.ycbcr_enc"],
  quantisation: [191, "u8", "fmt.pix_mp.quantization"],
});

const META_FORMAT = new Struct("struct v4l2_format", 208, {
  type: [0, "u32"],
  dataFormat: [8, "u32", "fmt.meta.dataformat"],
  sizeBytes: [12, "u32", "fmt.meta.buffersize"],
});

/** A discrete size shares its place with the first two fields of a range. */
const FRAME_SIZE = new Struct("struct v4l2_frmsizeenum", 44, {
  index: [0, "u32"],
  pixelFormat: [4, "u32"],
  type: [8, "u32"],
  width: [12, "u32", "discrete.width"],
  height: [16, "u32", "discrete.height"],
  minWidth: [12, "u32", "stepwise.min_width"],
  maxWidth: [16, "u32", "stepwise.max_width"],
  stepWidth: [20, "u32", "stepwise.step_width"],
  minHeight: [24, "u32", "stepwise.min_height"],
  maxHeight: [28, "u32", "stepwise.max_height"],
  stepHeight: [32, "u32", "stepwise.step_height"],
});

/** The fraction is a discrete interval, or the shortest of a range. */
const FRAME_INTERVAL = new Struct("struct v4l2_frmivalenum", 52, {
  index: [0, "u32"],
  pixelFormat: [4, "u32"],
  width: [8, "u32"],
  height: [12, "u32"],
  numerator: [20, "u32", "stepwise.min.numerator"],
  denominator: [24, "u32", "stepwise.min.denominator"],
});

const STREAM_PARAMETERS = new Struct("struct v4l2_streamparm", 204, {
  type: [0, "u32"],
  capability: [4, "u32", "parm.capture.capability"],
  numerator: [12, "u32", "parm.capture.timeperframe.numerator"],
  denominator: [16, "u32", "parm.capture.timeperframe.denominator"],
});

const REQUEST_BUFFERS = new Struct("struct v4l2_requestbuffers", 20, {
  count: [0, "u32"],
  type: [4, "u32"],
  memory: [8, "u32"],
});

/** With the multi-planar API, `length` counts the `planes`. */
const BUFFER = new Struct("struct v4l2_buffer", 88, {
  index: [0, "u32"],
  type: [4, "u32"],
  bytesUsed: [8, "u32", "bytesused"],
  flags: [12, "u32"],
  field: [16, "u32"],
  seconds: [24, "i64", "timestamp.tv_sec"],
  microseconds: [32, "i64", "timestamp.tv_usec"],
  sequence: [56, "u32"],
  memory: [60, "u32"],
  mapOffset: [64, "u32", "m.offset"],
  fd: [64, "i32", "m.fd"],
  planes: [64, "pointer", "m.planes"],
  length: [72, "u32"],
});

export const PLANE = new Struct("struct v4l2_plane", 64, {
  bytesUsed: [0, "u32", "bytesused"],
  length: [4, "u32"],
  mapOffset: [8, "u32", "m.mem_offset"],
  fd: [8, "i32", "m.fd"],
  dataOffset: [16, "u32"],
});

const EXPORTED_BUFFER = new Struct("struct v4l2_exportbuffer", 64, {
  type: [0, "u32"],
  index: [4, "u32"],
  flags: [12, "u32"],
  fd: [16, "i32"],
});

const SELECTION = new Struct("struct v4l2_selection", 64, {
  type: [0, "u32"],
  target: [4, "u32"],
  x: [12, "i32", "r.left"],
  y: [16, "i32", "r.top"],
  width: [20, "u32", "r.width"],
  height: [24, "u32", "r.height"],
});

const ENCODER_COMMAND = new Struct("struct v4l2_encoder_cmd", 40, { command: [0, "u32", "cmd"] });

const BUFFER_TYPE = new Struct("struct { int type; }", 4, { type: [0, "i32"] });

const CONTROL_QUERY = new Struct("struct v4l2_query_ext_ctrl", 232, {
  id: [0, "u32"],
  type: [4, "u32"],
  name: [8, 32],
  min: [40, "i64", "minimum"],
  max: [48, "i64", "maximum"],
  step: [56, "i64"],
  default: [64, "i64", "default_value"],
  flags: [72, "u32"],
});

export const CONTROL = new Struct("struct v4l2_ext_control", 20, {
  id: [0, "u32"],
  size: [4, "u32"],
  value: [12, "i32"],
  value64: [12, "i64"],
  payload: [12, "pointer", "ptr"],
});

const CONTROL_LIST = new Struct("struct v4l2_ext_controls", 32, {
  count: [4, "u32"],
  controls: [24, "pointer"],
});

const SUBSCRIPTION = new Struct("struct v4l2_event_subscription", 32, { type: [0, "u32"] });

const EVENT = new Struct("struct v4l2_event", 136, {
  type: [0, "u32"],
  frameSequence: [8, "u32", "u.frame_sync.frame_sequence"],
});

export const VIDIOC = {
  QUERYCAP: defineIoctl("VIDIOC_QUERYCAP", "read", "V", 0, CAPABILITY),
  ENUM_FMT: defineIoctl("VIDIOC_ENUM_FMT", "both", "V", 2, FORMAT_DESCRIPTION),
  G_FMT: defineIoctl("VIDIOC_G_FMT", "both", "V", 4, FORMAT),
  G_FMT_PLANAR: defineIoctl("VIDIOC_G_FMT", "both", "V", 4, PLANAR_FORMAT),
  S_FMT: defineIoctl("VIDIOC_S_FMT", "both", "V", 5, FORMAT),
  S_FMT_PLANAR: defineIoctl("VIDIOC_S_FMT", "both", "V", 5, PLANAR_FORMAT),
  S_FMT_META: defineIoctl("VIDIOC_S_FMT", "both", "V", 5, META_FORMAT),
  REQBUFS: defineIoctl("VIDIOC_REQBUFS", "both", "V", 8, REQUEST_BUFFERS),
  QUERYBUF: defineIoctl("VIDIOC_QUERYBUF", "both", "V", 9, BUFFER),
  QBUF: defineIoctl("VIDIOC_QBUF", "both", "V", 15, BUFFER),
  EXPBUF: defineIoctl("VIDIOC_EXPBUF", "both", "V", 16, EXPORTED_BUFFER),
  DQBUF: defineIoctl("VIDIOC_DQBUF", "both", "V", 17, BUFFER),
  STREAMON: defineIoctl("VIDIOC_STREAMON", "write", "V", 18, BUFFER_TYPE),
  STREAMOFF: defineIoctl("VIDIOC_STREAMOFF", "write", "V", 19, BUFFER_TYPE),
  G_PARM: defineIoctl("VIDIOC_G_PARM", "both", "V", 21, STREAM_PARAMETERS),
  S_PARM: defineIoctl("VIDIOC_S_PARM", "both", "V", 22, STREAM_PARAMETERS),
  G_EXT_CTRLS: defineIoctl("VIDIOC_G_EXT_CTRLS", "both", "V", 71, CONTROL_LIST),
  S_EXT_CTRLS: defineIoctl("VIDIOC_S_EXT_CTRLS", "both", "V", 72, CONTROL_LIST),
  ENUM_FRAMESIZES: defineIoctl("VIDIOC_ENUM_FRAMESIZES", "both", "V", 74, FRAME_SIZE),
  ENUM_FRAMEINTERVALS: defineIoctl("VIDIOC_ENUM_FRAMEINTERVALS", "both", "V", 75, FRAME_INTERVAL),
  ENCODER_CMD: defineIoctl("VIDIOC_ENCODER_CMD", "both", "V", 77, ENCODER_COMMAND),
  DQEVENT: defineIoctl("VIDIOC_DQEVENT", "read", "V", 89, EVENT),
  SUBSCRIBE_EVENT: defineIoctl("VIDIOC_SUBSCRIBE_EVENT", "write", "V", 90, SUBSCRIPTION),
  S_SELECTION: defineIoctl("VIDIOC_S_SELECTION", "both", "V", 95, SELECTION),
  QUERY_EXT_CTRL: defineIoctl("VIDIOC_QUERY_EXT_CTRL", "both", "V", 103, CONTROL_QUERY),
} as const;
