// Runs the real camera loop on the simulator, at a small size and as fast as it will go.

import { Optics } from "../../sources/sim/optics.ts";
import { openCamera } from "../../camera/open_camera.ts";
import { transform } from "../../common/matrix3.ts";

/** `onFrame(frame, index, camera)` may send controls, or return true to stop. */
export async function simulate(settings, frames, { controls, onFrame, ...options } = {}) {
  await using camera = await openCamera({
    camera: `sim:width=320,height=240,paced=0,${settings}`,
    fastConvergence: true,
    ...options,
  });
  await camera.start({ fps: 30, threads: 1, preset: "fast", controls });
  const seen = [];
  while (seen.length < frames) {
    using frame = await camera.nextFrame();
    const { metadata, analysis: { settled } } = frame;
    const totalUs = metadata.ExposureTime * metadata.AnalogueGain * metadata.DigitalGain;
    seen.push({ metadata, settled, totalUs });
    if (onFrame?.(seen.at(-1), seen.length - 1, camera)) break;
  }
  return seen;
}

/** The gains that make grey neutral at the centre of the default simulator. */
export function trueGains(temperatureK) {
  const [red, green, blue] = transform(new Optics(1, 1).response(temperatureK, false), [1, 1, 1]);
  return [green / red, green / blue];
}
