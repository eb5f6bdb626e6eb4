import type { StillValues } from "../commands/still/options.ts";
import { noteUnused, usageError, type Values } from "../options/option.ts";
import { SYNC, VIEWFINDER_NAMES } from "../options/tables.ts";

type Name = keyof typeof SYNC;

const SERVER_ONLY: Name[] = ["sync-period", "ready-frame", "sync-clients"];
const CLIENT_ONLY: Name[] = ["min-adjustment", "sync-from", "sync-name"];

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

/** Finds what is wrong with the sync options before the camera is touched. */
export function checkSyncOptions(values: Values<typeof SYNC>): void {
  if (!values.sync) return noteUnused(values, Object.keys(SYNC) as Name[], "there is no --sync");
  if (values.sync === "client") return noteUnused(values, SERVER_ONLY, "that is for a server");
  noteUnused(values, CLIENT_ONLY, "that is for a client");
  if (!values["sync-clients"]) {
    noteUnused(values, ["sync-timeout"], "without --sync-clients a server waits for nobody");
  } else if (values["status-port"] === 0) {
    throw usageError("--sync-clients needs the status channel, which --status-port 0 turns off");
  }
}
