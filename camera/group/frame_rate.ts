/** Cameras can share instants only at one fixed rate, which the slowest of them must reach. */

import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import type { CameraSession } from "../camera.ts";
import { modeWishOf, type SessionOptions } from "../stream_plan.ts";
import { selectMode } from "../mode_selection.ts";

const USUAL_FPS = 30;
const SAME_RATE = 0.01;
/** Leaves every frame something to be shortened by, to keep in step. */
const SHARE_OF_TOP_RATE = 0.98;
/** More than any sensor needs between one exposure and the next. */
const EXPOSURE_MARGIN_US = 2000;

export function refuseOwnRate({ FrameDurationLimits }: SessionOptions["controls"] = {}): void {
  if (!FrameDurationLimits) return;
  throw new CamtoolError("usage", "A group has one fixed rate: give fps, not FrameDurationLimits");
}

/** Each camera's options, with the group's rate, and the mode that it would have had alone. */
export function atOneRate(
  cameras: readonly CameraSession[],
  options: readonly SessionOptions[],
  onNotice: NoticeHandler,
): SessionOptions[] {
  const [{ fps: askedFps = 0 }] = options;
  const modes = cameras.map(({ info }, at) =>
    selectMode(info.modes, modeWishOf(info, options[at]), askedFps)
  );
  for (const { controls } of options) refuseOwnRate(controls);
  const topFps = Math.min(...modes.map(({ maxFps = Infinity }) => maxFps));
  const shutterUs = Math.max(...options.map(({ controls }) => controls?.ExposureTime ?? 0));
  const wantedFps = askedFps || Math.min(USUAL_FPS, 1e6 / (shutterUs + EXPOSURE_MARGIN_US));
  const fps = wantedFps <= topFps ? wantedFps : SHARE_OF_TOP_RATE * topFps;
  if (fps < askedFps) {
    onNotice(
      `The group runs at ${fps.toFixed(2)} fps, as its slowest mode cannot give ${askedFps}`,
    );
  }
  return options.map((own, at) => {
    const { width, height, format } = modes[at];
    return { ...own, fps, mode: { width, height, format } };
  });
}

/** A driver that lists no top rate, or that has only one rate, may not have taken the group's. */
export function checkOneRate(cameras: readonly CameraSession[]): void {
  const rates = cameras.map(({ running: { fps, stream } }) => {
    const { min, max } = stream.mode.frameDurationUs;
    return min < max ? fps! : 1e6 / min;
  });
  if (Math.max(...rates) <= (1 + SAME_RATE) * Math.min(...rates)) return;
  throw new CamtoolError(
    "usage",
    `A group needs one rate, but these cameras give ${
      rates.map((fps) => fps.toFixed(2)).join(", ")
    } ` +
      "fps. Ask for one that all of them have",
  );
}
