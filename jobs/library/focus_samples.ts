/** Focus statistics as a stream, for a search that the application drives. */

import { CamtoolError } from "../../common/errors.ts";
import { checkDetailRequest } from "../../isp/plugin_statistics/check_request.ts";
import type { AfRequest } from "../../isp/plugin_statistics/types.ts";
import type { PluginFrame } from "../../camera/plugins/api.ts";
import type { Camera, FocusSample } from "./api.ts";

/** More than can wait for the application while the camera runs ahead of it. */
const FRAMES_REMEMBERED = 64;

export async function* focusSamples(camera: Camera, af: AfRequest): AsyncGenerator<FocusSample> {
  checkDetailRequest({ af });
  const recent: PluginFrame[] = [];
  await using _listener = await camera.registerPlugin({
    name: "application.focus",
    init: () => ({ statistics: { af } }),
    run(frame): void {
      if (recent.push(frame) > FRAMES_REMEMBERED) recent.shift();
    },
  });
  let moveId = 0;
  const moveLens = (dioptres: number): void => {
    if (!camera.info.hasLens) throw new CamtoolError("usage", "This camera has no focus motor");
    moveId = camera.setControls({ AfMode: "manual", LensPosition: dioptres });
  };
  for await (const frame of camera.frames()) {
    const { Sequence, RequestId = 0 } = frame.metadata;
    const seen = recent.findLast(({ sequence }) => sequence === Sequence);
    if (!seen) continue;
    const isLensAtRest = RequestId >= moveId && (seen.lens?.isAtRest ?? true);
    yield { frame, statistics: seen.statistics.af!, isLensAtRest, moveLens };
  }
}
