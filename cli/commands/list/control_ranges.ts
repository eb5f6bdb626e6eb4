/** A camera's controls as rpicam-apps lists them: libcamera's names, for the largest mode. */

import type { ControlChoices, ControlLimits } from "../../../algorithms/control_ranges.ts";
import { openCamera, type OpeningOptions } from "../../../camera/open_camera.ts";
import { describeSize } from "../../../common/geometry.ts";

/** Times are whole microseconds, and every other number has six decimals. */
const WHOLE_NUMBERS =
  /^(ExposureTime|FrameDurationLimits|AeFlickerPeriod|ColourTemperature|AeChannel\w+|AfWindows)$/;

function describeRange(name: string, range: ControlLimits | ControlChoices): string {
  if ("choices" in range) {
    return typeof range.choices[0] === "boolean"
      ? "[false..true]"
      : `[${range.choices.join(", ")}]`;
  }
  const decimals = WHOLE_NUMBERS.test(name) ? 0 : 6;
  return `[${range.min.toFixed(decimals)}..${range.max.toFixed(decimals)}]`;
}

export async function controlRangeLines(options: OpeningOptions): Promise<string[]> {
  await using camera = await openCamera({ ...options, onNotice(): void {} });
  const { format, width, height } =
    camera.info.modes.toSorted((a, b) => b.width * b.height - a.width * a.height)[0];
  await camera.configure({ mode: { format, width, height }, pictures: [], isp: "software" });
  const heading = `Available controls for ${describeSize({ width, height })} ${format} mode:`;
  // camtool's own range goes on into digital gain.
  const AnalogueGain = camera.running.stream.mode.analogueGain;
  const lines = Object.entries({ ...camera.controlRanges, AnalogueGain })
    .filter(([name]) => !name.startsWith("AeMax")) // libcamera has no such controls
    .map(([name, range]) => `${name} : ${describeRange(name, range)}`).sort();
  return ["", ...[heading, "-".repeat(heading.length), ...lines].map((line) => `    ${line}`)];
}
