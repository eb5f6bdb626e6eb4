import type { Size } from "../common/geometry.ts";
import { convertImage } from "./convert_image.ts";
import type { Image } from "./image.ts";

/** The whole image at another size, in memory of its own. YUV comes out as JPEG wants it. */
export function shrinkImage(image: Image, size: Size, format: "yuv420" | "rgb24"): Image {
  return convertImage(image, {
    width: size.width,
    height: size.height,
    format,
    yuvEncoding: "jpeg",
  });
}
