// The C compiler and the kernel's own headers judge every number in ffi/.

import assert from "node:assert/strict";
import { PIXEL_FORMATS } from "../../sources/v4l2/pixel_formats.ts";
import { DMA_BUF, DMA_IOC } from "../../ffi/dma_buf.ts";
import { ERRNO } from "../../ffi/errno.ts";
import * as libc from "../../ffi/libc.ts";
import * as media from "../../ffi/media.ts";
import { Struct } from "../../ffi/struct.ts";
import { SUBDEV } from "../../ffi/subdev.ts";
import * as v4l2 from "../../ffi/v4l2.ts";
import { BUS_CODE, CID, V4L2 } from "../../ffi/v4l2_constants.ts";
import { run, scratchFolder, testNeeding } from "../support/needs.ts";

const HEADERS = [
  ...["stddef.h", "errno.h", "fcntl.h", "poll.h", "time.h", "sys/mman.h", "sys/ioctl.h"],
  ...["linux/videodev2.h", "linux/v4l2-subdev.h", "linux/media.h", "linux/media-bus-format.h"],
  ...["linux/dma-buf.h", "linux/dma-heap.h"],
];

/** Younger than Linux 6.1, so checked only where the headers have them. */
const RECENT = ["V4L2_PIX_FMT_Y12P", "V4L2_PIX_FMT_Y14P", "MEDIA_BUS_FMT_Y16_1X16"];

const SCALAR_BYTES = { u8: 1, i16: 2, u32: 4, i32: 4, i64: 8, pointer: 8 };
const fieldBytes = ([, type]) => SCALAR_BYTES[type] ?? type;
const snakeCase = (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

function pixelFormatMacro({ name, raw, fourcc }) {
  if (!raw) return name === "MJPEG" && (fourcc & 0xff) === "J".charCodeAt(0) ? "JPEG" : name;
  if (name === "R8") return "GREY";
  return name.replace(/^R/, "Y").replace("_CSI2P", "P");
}

/** Pairs of a C expression and the value that camtool takes it to have. */
function* claims() {
  const ioctls = [v4l2.VIDIOC, SUBDEV, media.MEDIA_IOC, DMA_IOC].flatMap(Object.values);
  for (const ioctl of ioctls) yield [ioctl.cName, ioctl.request];
  const exported = [libc, media, v4l2].flatMap(Object.values).filter((x) => x instanceof Struct);
  for (const struct of new Set([...exported, ...ioctls.map((ioctl) => ioctl.argument)])) {
    yield [`sizeof(${struct.cName})`, struct.sizeBytes];
    for (const [name, field] of Object.entries(struct.fields)) {
      const member = field[2] ?? snakeCase(name);
      yield [`offsetof(${struct.cName}, ${member})`, field[0]];
      yield [`sizeof(((${struct.cName} *)0)->${member})`, fieldBytes(field)];
    }
  }
  const tables = [
    ["", ERRNO],
    ["", libc.LIBC],
    ["V4L2_", V4L2],
    ["V4L2_CID_", CID],
    ["MEDIA_BUS_FMT_", BUS_CODE],
    ["DMA_BUF_", DMA_BUF],
    ["MEDIA_", media.MEDIA],
  ];
  for (const [prefix, table] of tables) {
    for (const [name, value] of Object.entries(table)) yield [prefix + name, value];
  }
  for (const format of PIXEL_FORMATS) {
    yield [`V4L2_PIX_FMT_${pixelFormatMacro(format)}`, format.fourcc];
  }
}

async function compile(compiler, pairs) {
  using scratch = scratchFolder();
  const checks = pairs.map(([expression, value]) => {
    const check = `_Static_assert((unsigned)(${expression}) == ${value}u, "${expression}");`;
    return RECENT.includes(expression) ? `#ifdef ${expression}\n${check}\n#endif` : check;
  });
  const includes = HEADERS.map((header) => `#include <${header}>`);
  const source = ["#define _GNU_SOURCE", ...includes, ...checks].join("\n");
  Deno.writeTextFileSync(scratch.path("layout.c"), source);
  return await run(compiler, ["-fsyntax-only", scratch.path("layout.c")]);
}

for (const compiler of ["cc", "aarch64-linux-gnu-gcc"]) {
  const needs = [compiler, "/usr/include/linux/videodev2.h"];
  testNeeding(needs, `sizes, offsets, constants and ioctls match ${compiler}`, async () => {
    const pairs = [...claims()];
    assert.ok(pairs.length > 400);
    const result = await compile(compiler, pairs);
    assert.equal(result.code, 0, result.stderr);
    const wrong = await compile(compiler, [["sizeof(struct v4l2_buffer)", 80]]);
    assert.match(wrong.stderr, /static assertion failed/);
  });
}
