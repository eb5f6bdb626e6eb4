import type { DriverModule } from "./driver.ts";

/** The drivers by name. Each is loaded only when it is first opened. */
export const DRIVER_MODULES: Record<string, () => Promise<DriverModule>> = {};
