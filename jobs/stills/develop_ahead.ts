import type { Image } from "../../formats/image.ts";
import type { Pictures } from "../../camera/api.ts";
import type { CameraSession } from "../../camera/camera.ts";
import type { CapturedFrame } from "../../camera/frame.ts";

/** How many raw buffers and pictures `developAhead` holds at once. */
export const FRAMES_HELD_AHEAD = 2;

interface Developing {
  frame: CapturedFrame;
  pictures: Promise<Pictures>;
}

async function startNext(camera: CameraSession): Promise<Developing | undefined> {
  const frame = await camera.nextFrame();
  return frame && { frame, pictures: frame.develop() };
}

/**
 * Every frame with its main picture, which last until the next are taken. The ISP works on the
 * next frame while the caller has this one.
 */
export async function* developAhead(
  camera: CameraSession,
): AsyncGenerator<{ frame: CapturedFrame; image: Image }> {
  let next = startNext(camera);
  for (let current; (current = await next);) {
    using frame = current.frame;
    next = startNext(camera);
    // A failure waits its turn, so that this frame is not lost to it.
    next.catch(() => {});
    using pictures = await current.pictures;
    yield { frame, image: pictures.images[0] };
  }
}
