import { noteUnused, type OptionValues, usageError } from "../options/option.ts";
import { SYNC } from "../options/shared/sync.ts";

type Name = keyof typeof SYNC;

const SERVER_ONLY: Name[] = ["sync-period", "ready-frame", "sync-clients"];
const CLIENT_ONLY: Name[] = ["min-adjustment", "sync-from", "sync-name"];

/** Finds what is wrong with the sync options before the camera is touched. */
export function checkSyncOptions(values: OptionValues<typeof SYNC>): void {
  if (!values.sync) return noteUnused(values, Object.keys(SYNC) as Name[], "there is no --sync");
  if (values.sync === "client") return noteUnused(values, SERVER_ONLY, "that is for a server");
  noteUnused(values, CLIENT_ONLY, "that is for a client");
  if (!values["sync-clients"]) {
    noteUnused(values, ["sync-timeout"], "without --sync-clients a server waits for nobody");
  } else if (values["status-port"] === 0) {
    throw usageError("--sync-clients needs the status channel, which --status-port 0 turns off");
  }
}
