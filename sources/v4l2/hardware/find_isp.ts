/** Finds the board's ISP among the media devices. */

import { Device } from "../../../ffi/device.ts";
import type { DeviceSystem } from "../../../ffi/device_system.ts";
import { ignoringSystemErrors } from "../../../ffi/errno.ts";
import { MEDIA_IOC } from "../../../ffi/media.ts";
import type { Target } from "../../../isp/statistics.ts";
import { devicePaths } from "../device_paths.ts";

export const ISP_DRIVERS: Record<Target, string> = { bcm2835: "bcm2835-isp", pisp: "pispbe" };

/** Each instance can serve one camera. */
export function ispMediaPaths(system: DeviceSystem, target: Target): string[] {
  return devicePaths(system, "media").filter((path) =>
    ignoringSystemErrors(() => {
      using media = new Device(system, path);
      return media.call(MEDIA_IOC.DEVICE_INFO).driver === ISP_DRIVERS[target];
    })
  );
}
