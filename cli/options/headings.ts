/** The headings under which help lists the options of a command that has many. */

import type { OptionTable } from "./option.ts";
import { RAW_INPUT } from "./shared/camera.ts";
import { ENCODER } from "./shared/encoder.ts";
import { MORE_OUTPUTS } from "./shared/more_outputs.ts";
import { OUTPUT, PICTURE_FILE } from "./shared/output.ts";
import { SOUND } from "./shared/sound.ts";
import { SYNC } from "./shared/sync.ts";

/** A list that fits on a screen needs none. */
const MOST_WITHOUT_HEADINGS = 24;
const GENERAL_HEADING = "Options";
const SYNC_HEADING = "Sync";

const words = (text: string): string[] => text.split(" ");

/** In the order of the help. An option that stands under none is general. */
export const HEADINGS: Record<string, string[]> = {
  "Camera": [
    ...words("camera sensor-file separate mode framerate buffer-count list-cameras"),
    ...words("viewfinder-mode viewfinder-width viewfinder-height viewfinder-buffer-count"),
  ],
  "Output": [
    ...Object.keys({ ...OUTPUT, ...PICTURE_FILE, ...ENCODER }),
    ...words("datetime timestamp latest wrap compress save-pts listen info-text"),
  ],
  "More outputs": Object.keys(MORE_OUTPUTS),
  "Sound": Object.keys(SOUND),
  "Starting and stopping": words(
    "timeout frames timelapse immediate keypress control signal initial segment split circular",
  ),
  "Size and orientation": words("width height roi hflip vflip rotation"),
  "Exposure": words(
    "shutter gain max-shutter max-gain ev metering exposure flicker-period fast-convergence hdr",
  ),
  "Colour and tone": words("awb awb-method awbgains ccm brightness contrast saturation"),
  "Focus": words(
    "autofocus-mode autofocus-range autofocus-speed autofocus-window autofocus-on-capture " +
      "lens-position",
  ),
  "Tuning and processing": words(
    "tuning-file scene compat plugin sharpness denoise zsl burst merge isp preset skip only threads",
  ),
  "Post-processing": words("post-process-file lores-width lores-height lores-par"),
  "Raw input": Object.keys(RAW_INPUT),
  [SYNC_HEADING]: Object.keys(SYNC),
};

/** Each heading with the names of the table's options that stand under it. */
export function underHeadings(table: OptionTable): [heading: string, names: string[]][] {
  const names = Object.keys(table);
  if (names.length <= MOST_WITHOUT_HEADINGS) return [[GENERAL_HEADING, names]];
  const groups = Object.entries(HEADINGS)
    // A command that cannot sync may have a --port of its own.
    .filter(([heading]) => heading !== SYNC_HEADING || "sync" in table)
    .map(([heading, members]): [string, string[]] => [heading, members.filter((n) => n in table)]);
  const listed = new Set(groups.flatMap(([, members]) => members));
  return [[GENERAL_HEADING, names.filter((name) => !listed.has(name))], ...groups];
}
