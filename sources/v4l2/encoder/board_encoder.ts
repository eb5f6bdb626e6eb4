/** The main thread's end of the encoder, whose driver runs in the camera's worker. */

import { CamtoolError, reasonOf } from "../../../common/errors.ts";
import type { BufferedImage } from "../../../formats/frame_buffer.ts";
import { type Image, imageBytes } from "../../../formats/image.ts";
import type { BoardEncoder, DeviceProgress } from "../../../formats/video/board_encoder.ts";
import type { DriverLink } from "../drivers/link.ts";
import { BorrowedBuffer } from "../memory/borrowed_buffer.ts";
import type { EncoderDriver, PictureMemory } from "./driver.ts";
import type { EncoderSearch } from "./search.ts";

const label = "The hardware encoder";

function memoryOf(image: Image, link: DriverLink): PictureMemory {
  const { buffer } = image as Partial<BufferedImage>;
  if (buffer?.fd !== undefined && BorrowedBuffer.linkOf(buffer) === link) {
    return { fd: buffer.fd, strideBytes: buffer.strideBytes };
  }
  const strideBytes = buffer?.strideBytes || image.width;
  const bytes = (buffer?.view() ?? image.data)
    .subarray(0, imageBytes({ width: strideBytes, height: image.height, format: "yuv420" }));
  // Shared memory reaches the worker as it is. Other memory is cloned, with all that lies round it.
  const isPart = bytes.buffer instanceof ArrayBuffer && bytes.length < bytes.buffer.byteLength;
  return { bytes: isPart ? bytes.slice() : bytes, strideBytes };
}

export async function findBoardEncoder(link: DriverLink): Promise<BoardEncoder | undefined> {
  const search = await link.open<EncoderSearch>("encoderSearch", undefined, { label });
  const [path] = await Promise.all([search.call("findPath"), search.close()]);
  if (!path) return undefined;
  return {
    async open(settings, { onProgress, onGone }) {
      const onEvent = (event: unknown): void => onProgress(event as DeviceProgress);
      const driver = await link
        .open<EncoderDriver>("encoder", { path, settings }, { label, onEvent, onGone })
        .catch((cause) => {
          throw new CamtoolError("output", `${label} did not start: ${reasonOf(cause)}`, { cause });
        });
      return {
        add: (image, wantsKeyframe) => driver.send("add", memoryOf(image, link), wantsKeyframe),
        setBitRate: (bitsPerSecond) => driver.call("setBitRate", bitsPerSecond),
        drain: () => driver.call("drain"),
        close: driver.close,
      };
    },
  };
}
