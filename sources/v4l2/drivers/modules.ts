import type { DriverModule } from "./driver.ts";

/** The drivers by name. Each is loaded only when it is first opened. */
export const DRIVER_MODULES: Record<string, () => Promise<DriverModule>> = {
  isp: () => import("../hardware/isp_driver.ts"),
  encoder: () => import("../encoder/driver.ts"),
  encoderSearch: () => import("../encoder/search.ts"),
};
