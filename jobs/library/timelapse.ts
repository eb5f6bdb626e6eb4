/** The library's timelapse, which has the camera to itself. */

import { checkStreamOptions } from "../../camera/check_stream_options.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import type { Rig } from "../../camera/rig.ts";
import { checkOption } from "../../common/check_option.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import { developToKeep } from "../stills/capture.ts";
import { takeStills } from "../stills/stills.ts";
import type { TimelapseOptions } from "./api.ts";
import { STREAM_KEYS } from "./option_keys.ts";
import { noteUnknownKeys } from "./unknown_keys.ts";

export function checkTimelapseOptions(options: TimelapseOptions, onNotice: NoticeHandler): void {
  const { intervalMs = null, durationMs, fps } = options;
  const isTime = (value: unknown): boolean => Number.isFinite(value) && (value as number) > 0;
  checkOption("intervalMs", intervalMs, isTime, "a number above 0");
  checkOption("durationMs", durationMs, isTime, "a number above 0");
  checkStreamOptions({ ...options, fps });
  const known = { ...STREAM_KEYS, intervalMs, durationMs };
  noteUnknownKeys("timelapse", options, known, onNotice);
}

/** Frames that can be kept. Each is developed at once, as the next has a stream of its own. */
export async function* timelapseFrames(
  rig: Rig,
  { intervalMs, durationMs = 0, ...stream }: TimelapseOptions,
  stop: AbortSignal,
  onNotice: NoticeHandler,
): AsyncGenerator<CapturedFrame> {
  const accumulates = (stream.controls?.HdrMode ?? "Off") !== "Off";
  const shots = takeStills(rig, [{
    stream: { ...stream, keepsHistory: accumulates },
    durationUs: durationMs * 1000,
    timelapseUs: intervalMs * 1000,
    immediate: false,
    accumulates,
    focusesFirst: false,
    stop,
    onNotice,
  }]);
  for await (const { present: [frame] } of shots) yield frame.copy(await developToKeep(frame));
}
