/** In Raspberry Pi's algorithms, a zero in some controls takes back what was fixed before. */

import type { Controls } from "./controls.ts";

/** Below every limit, so it is brought to the same least value as a literal zero would be. */
const NEARLY_ZERO = 1e-6;

/** The same request, with each such zero spelt out as the controls that it stands for. */
export function withZerosSpeltOut(request: Controls): Controls {
  const controls = { ...request };
  for (const name of ["ExposureTime", "AnalogueGain"] as const) {
    if (controls[name] !== 0) continue;
    delete controls[name];
    controls[`${name}Mode`] = "auto";
  }
  if (controls.ColourGains?.includes(0)) {
    delete controls.ColourGains;
    controls.AwbEnable = true;
  }
  if (controls.FrameDurationLimits?.[1] === 0) {
    controls.FrameDurationLimits = [controls.FrameDurationLimits[0], Infinity];
  }
  return controls;
}

/** A request from a recording whose algorithms took such a zero as the least value there is. */
export function withZerosAsLeast(request: Controls): Controls {
  const raised = (value: unknown): unknown =>
    Array.isArray(value) ? value.map(raised) : value === 0 ? NEARLY_ZERO : value;
  const names = (["ExposureTime", "AnalogueGain", "ColourGains", "FrameDurationLimits"] as const)
    .filter((name) => name in request);
  return { ...request, ...Object.fromEntries(names.map((name) => [name, raised(request[name])])) };
}
