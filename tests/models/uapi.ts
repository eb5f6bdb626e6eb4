// The kernel's interface for buffers, stated apart from ffi/ so that a slip there shows.

import { Struct } from "../../ffi/struct.ts";

export const POLL = { IN: 1, PRI: 2, OUT: 4, ERR: 8, HUP: 0x10, NVAL: 0x20 };
export const MEMORY = { MMAP: 1, DMABUF: 4 };
export const FLAG = { ERROR: 0x40, MONOTONIC: 0x2000, COPIED_TIME: 0x4000, LAST: 0x100000 };
export const OPEN = { ACCESS: 3, READ_ONLY: 0, CLOEXEC: 0x80000 };

export const TYPE = {
  CAPTURE: 1,
  OUTPUT: 2,
  CAPTURE_MPLANE: 9,
  OUTPUT_MPLANE: 10,
  META_CAPTURE: 13,
  META_OUTPUT: 14,
};

/** The capability that goes with each type of queue. */
export const CAPABILITY = {
  CAPTURE: 1,
  OUTPUT: 2,
  CAPTURE_MPLANE: 0x1000,
  OUTPUT_MPLANE: 0x2000,
  META_CAPTURE: 0x800000,
  META_OUTPUT: 0x8000000,
};

/** The size of an ioctl's argument is part of its number. */
export function ioctl(request, fields) {
  return { request, argument: new Struct("", (request >>> 16) & 0x3fff, fields) };
}

const BUFFER = {
  index: [0, "u32"],
  type: [4, "u32"],
  bytesUsed: [8, "u32"],
  flags: [12, "u32"],
  field: [16, "u32"],
  seconds: [24, "i64"],
  microseconds: [32, "i64"],
  sequence: [56, "u32"],
  memory: [60, "u32"],
  offsetOrFd: [64, "i32"],
  planes: [64, "pointer"],
  length: [72, "u32"],
};

export const PLANE = new Struct("struct v4l2_plane", 64, {
  bytesUsed: [0, "u32"],
  length: [4, "u32"],
  offsetOrFd: [8, "i32"],
  dataOffset: [16, "u32"],
});

const SELECTION = {
  type: [0, "u32"],
  target: [4, "u32"],
  x: [12, "i32"],
  y: [16, "i32"],
  width: [20, "u32"],
  height: [24, "u32"],
};

export const IOCTL = {
  REQBUFS: ioctl(0xc0145608, { count: [0, "u32"], type: [4, "u32"], memory: [8, "u32"] }),
  QUERYBUF: ioctl(0xc0585609, BUFFER),
  QBUF: ioctl(0xc058560f, BUFFER),
  DQBUF: ioctl(0xc0585611, BUFFER),
  EXPBUF: ioctl(0xc0405610, {
    type: [0, "u32"],
    index: [4, "u32"],
    plane: [8, "u32"],
    flags: [12, "u32"],
    fd: [16, "i32"],
  }),
  STREAMON: ioctl(0x40045612, { type: [0, "u32"] }),
  STREAMOFF: ioctl(0x40045613, { type: [0, "u32"] }),
  G_SELECTION: ioctl(0xc040565e, SELECTION),
  S_SELECTION: ioctl(0xc040565f, SELECTION),
  HEAP_ALLOC: ioctl(0xc0184800, {
    length: [0, "i64"],
    fd: [8, "u32"],
    fdFlags: [12, "u32"],
    heapFlags: [16, "i64"],
  }),
  DMA_BUF_SYNC: ioctl(0x40086200, { flags: [0, "i64"] }),
};
