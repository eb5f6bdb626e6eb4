import type { Size } from "../../common/geometry.ts";
import type { YuvEncoding } from "../image.ts";

/** The layout of a picture that a camera has already finished. */
export interface WebcamFormat extends Size {
  /** NV12's chroma plane follows its luma plane directly, at the same stride. */
  pixelFormat: "YUYV" | "NV12" | "MJPEG";
  /** Bytes from one row to the next; 0 for MJPEG. */
  strideBytes: number;
  /** What the driver says its YUV values mean. */
  yuvEncoding: YuvEncoding;
}
