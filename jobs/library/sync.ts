/** From the library's options for sync to a session. */

import { isIPv4 } from "node:net";
import type { CameraSession } from "../../camera/camera.ts";
import { SyncSession } from "../../camera/sync/session.ts";
import { checkChoice, checkOption, checkWhole } from "../../common/check_option.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import type { CameraSyncOptions } from "./api.ts";
import { SYNC_KEYS } from "./option_keys.ts";
import { noteUnknownKeys } from "./unknown_keys.ts";

const OTHER_ROLES_KEYS = {
  server: ["minAdjustmentUs", "serverAddress", "name"],
  client: ["periodFrames", "readyFrame", "awaitedClients"],
} as const;

export function checkSyncOptions(options: CameraSyncOptions, onNotice: NoticeHandler): void {
  noteUnknownKeys("sync", options, SYNC_KEYS, onNotice);
  checkChoice("sync.role", options.role ?? null, ["server", "client"]);
  checkOption("sync.address", options.address, isIPv4, "an IPv4 address");
  checkOption("sync.serverAddress", options.serverAddress, isIPv4, "an IPv4 address");
  checkWhole("sync.port", options.port, 1, 65_535);
  checkWhole("sync.statusPort", options.statusPort, 0, 65_535);
  checkWhole("sync.timeoutMs", options.timeoutMs, 0, 2 ** 31 - 1);
  checkWhole("sync.periodFrames", options.periodFrames, 1, 1e6);
  checkWhole("sync.readyFrame", options.readyFrame, 0, 1e6);
  checkWhole("sync.awaitedClients", options.awaitedClients, 0, options.statusPort === 0 ? 0 : 256);
  checkWhole("sync.minAdjustmentUs", options.minAdjustmentUs, 0, 1e6);
  const unused = OTHER_ROLES_KEYS[options.role].filter((key) => options[key] !== undefined);
  if (unused.length) onNotice(`A sync ${options.role} ignores ${unused.join(", ")}`);
}

/** The camera must be configured. */
export function openSync(
  camera: CameraSession,
  options: CameraSyncOptions,
  onNotice: NoticeHandler,
): Promise<SyncSession> {
  const { role, networkInterface, statusPort, timeoutMs, awaitedClients, serverAddress, name } =
    options;
  return SyncSession.open(camera, {
    ...{ role, networkInterface, statusPort, awaitedClients, serverAddress, name, onNotice },
    timeoutUs: timeoutMs && 1000 * timeoutMs,
    settings: {
      group: options.address,
      port: options.port,
      sync_period: options.periodFrames,
      ready_frame: options.readyFrame,
      min_adjustment: options.minAdjustmentUs,
    },
  });
}
