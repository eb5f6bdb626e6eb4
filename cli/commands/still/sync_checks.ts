import { checkSyncOptions } from "../../capture/sync_options.ts";
import { noteUnused, usageError } from "../../options/option.ts";
import { type StillValues, VIEWFINDER_NAMES } from "./options.ts";

/** Cameras can agree on a frame only while each streams in one mode and none waits for a person. */
export function checkSyncedStill(values: StillValues): void {
  checkSyncOptions(values);
  if (!values.sync) return;
  const clash = (["keypress", "signal", "immediate", "autofocus-on-capture"] as const)
    .find((name) => values[name]);
  if (clash) throw usageError(`--${clash} cannot go with --sync, which chooses the frame`);
  if (values.timeout === 0 && !values.timelapse) {
    throw usageError("With --sync and -t 0, only --timelapse can choose a frame");
  }
  noteUnused(values, VIEWFINDER_NAMES, "under --sync there is no separate metering phase");
}
