/** Warnings about modes and channels whose names nothing will ask for. */

import { HDR_CHANNELS, HDR_MODES } from "../../algorithms/metadata.ts";
import { keyWarning, type Path, type Problem } from "../load/findings.ts";
import { suggestion } from "../load/keys.ts";
import { blockOf } from "../load/values.ts";
import {
  AWB_MODES,
  CONSTRAINT_MODES,
  EXPOSURE_MODES,
  METERING_MODES,
} from "../load/yaml/schemas.ts";

const DENOISE_NAMES = ["normal", "hdr", "night"];
/** Stock files call the night mode's one channel `night`. */
const CHANNEL_NAMES = [...HDR_CHANNELS.filter((name) => name !== "none"), "night"];
/** By the key that holds them, the modes that options and libcamera's controls choose. */
const STANDARD_MODES = {
  metering_modes: METERING_MODES,
  exposure_modes: EXPOSURE_MODES,
  constraint_modes: CONSTRAINT_MODES,
  modes: AWB_MODES,
};

function namesOutside(block: unknown, known: string[], path: Path, effect: string): Problem[] {
  return Object.keys(blockOf(block)).filter((name) => !known.includes(name)).map((name) =>
    keyWarning(
      [...path, name],
      effect + (suggestion(name, known) || `; the names are ${known.join(", ")}`),
    )
  );
}

export function adviseOnDenoiseNames(parameters: unknown, path: Path): Problem[] {
  const isNamed = "normal" in blockOf(parameters);
  return isNamed ? namesOutside(parameters, DENOISE_NAMES, path, "is never chosen") : [];
}

export function adviseOnHdrNames(modes: unknown, path: Path): Problem[] {
  return [
    ...namesOutside(modes, HDR_MODES, path, "cannot be chosen by --hdr or in libcamera"),
    ...Object.entries(blockOf(modes)).flatMap(([name, mode]) =>
      namesOutside(
        blockOf(mode).channel_map,
        CHANNEL_NAMES,
        [...path, name, "channel_map"],
        "is not a standard channel's name",
      )
    ),
  ];
}

/** These modes may have any name, so only one that is near a missing standard name is doubtful. */
export function adviseOnModeNames(block: unknown, path: Path): Problem[] {
  return Object.entries(STANDARD_MODES).flatMap(([key, names]) => {
    const given = Object.keys(blockOf(blockOf(block)[key]));
    const standard: string[] = Object.values(names);
    const absent = standard.filter((name) => !given.includes(name));
    return given.filter((name) => !standard.includes(name)).flatMap((name) => {
      const near = suggestion(name, absent);
      return near ? [keyWarning([...path, key, name], `is not a standard mode's name${near}`)] : [];
    });
  });
}
