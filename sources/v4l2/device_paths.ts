import type { DeviceSystem } from "../../ffi/device_system.ts";

/** In the order of their numbers. */
export function devicePaths(system: DeviceSystem, kind: "media" | "video"): string[] {
  const numberOf = (name: string): number => Number(name.slice(kind.length));
  return system.listFolder("/dev").filter((name) => new RegExp(`^${kind}\\d+$`).test(name))
    .sort((a, b) => numberOf(a) - numberOf(b)).map((name) => `/dev/${name}`);
}
