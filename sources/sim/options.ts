/** The settings in `--camera sim:key=value,…`. */

import { CamtoolError } from "../../common/errors.ts";
import { SCENES } from "./scenes/scenes.ts";
import { Schedule } from "./schedule.ts";

interface Setting<T> {
  /** As a user would write it. */
  default: string;
  allowed: string;
  meaning: string;
  parse(text: string): T | undefined;
}

function number(min: number, max: number, step = 0): Pick<Setting<number>, "allowed" | "parse"> {
  const kind = step === 2 ? "an even number" : step === 1 ? "a whole number" : "a number";
  return {
    allowed: `${kind} from ${min} to ${max}`,
    parse(text: string): number | undefined {
      const value = text === "" ? NaN : Number(text);
      return value >= min && value <= max && !(value % step) ? value : undefined;
    },
  };
}

function schedule(
  min: number,
  max: number,
  mayBeTimed = false,
): Pick<Setting<Schedule>, "allowed" | "parse"> {
  return {
    allowed: `${min} to ${max}, or a schedule${mayBeTimed ? "" : " by frames"}`,
    parse(text: string): Schedule | undefined {
      const parsed = Schedule.parse(text);
      if (parsed?.isTimed && !mayBeTimed) return undefined;
      return parsed?.levels.every((level) => level >= min && level <= max) ? parsed : undefined;
    },
  };
}

function oneOf<const T>(values: readonly T[]): Pick<Setting<T>, "allowed" | "parse"> {
  return {
    allowed: values.join(", "),
    parse: (text) => values.find((value) => `${value}`.toLowerCase() === text.toLowerCase()),
  };
}

const flag: Pick<Setting<boolean>, "allowed" | "parse"> = {
  allowed: "0 or 1",
  parse: (text) => /^(1|true)$/.test(text) ? true : /^(0|false)$/.test(text) ? false : undefined,
};

const fileName: Pick<Setting<string>, "allowed" | "parse"> = {
  allowed: "a file's name",
  parse: (text) => text,
};

const SCENE_NAMES = Object.keys(SCENES) as (keyof typeof SCENES)[];

export const SIM_SETTINGS = {
  scene: { ...oneOf(SCENE_NAMES), default: "studio", meaning: "What the camera looks at" },
  lux: { ...schedule(0, 200_000, true), default: "1000", meaning: "Light on the scene" },
  ct: {
    ...schedule(1800, 15_000, true),
    default: "5000",
    meaning: "Its colour temperature in kelvin",
  },
  flicker: { ...oneOf([0, 50, 60]), default: "0", meaning: "Mains frequency of a flickering lamp" },
  motion: { ...flag, default: "0", meaning: "A ball that swings across the picture" },
  width: { ...number(32, 10_000, 2), default: "1920", meaning: "The sensor's width" },
  height: { ...number(32, 10_000, 2), default: "1080", meaning: "The sensor's height" },
  bits: { ...oneOf([8, 10, 12, 14, 16]), default: "10", meaning: "Bits in a sample" },
  order: {
    ...oneOf(["RGGB", "GRBG", "GBRG", "BGGR", "MONO"]),
    default: "RGGB",
    meaning: "The colour filter",
  },
  noise: { ...number(0, 100), default: "1", meaning: "Factor on shot and read noise" },
  hot: { ...number(0, 10_000), default: "10", meaning: "Hot pixels in a million" },
  shading: { ...number(0, 3), default: "1", meaning: "Factor on vignetting and colour shading" },
  aberration: {
    ...number(0, 4),
    default: "0",
    meaning: "Colour fringes at the corners, in pixels",
  },
  lens: { ...flag, default: "0", meaning: "A lens that must be focused" },
  pdaf: { ...flag, default: "0", meaning: "Such a lens, and phase detection" },
  focus: { ...schedule(0, 15), default: "3", meaning: "The subject's nearness, in dioptres" },
  seed: { ...number(0, 2 ** 31, 1), default: "1", meaning: "Picks the noise, defects and optics" },
  paced: { ...flag, default: "1", meaning: "0 makes frames as fast as they are taken" },
  ppm: { ...number(-1000, 1000), default: "0", meaning: "How fast the sensor's crystal runs" },
  phase: { ...number(0, 1e6), default: "0", meaning: "Microseconds before the first frame" },
  jitter: {
    ...number(0, 100),
    default: "0",
    meaning: "A timestamp's usual delay, in microseconds",
  },
  clock: {
    ...schedule(-1e11, 1e11),
    default: "0",
    meaning: "How far the wall clock is ahead, in microseconds",
  },
  truth: { ...fileName, default: "", meaning: "Where to list when each frame really began" },
} satisfies Record<string, Setting<unknown>>;

export type SimOptions = {
  [Key in keyof typeof SIM_SETTINGS]: NonNullable<ReturnType<typeof SIM_SETTINGS[Key]["parse"]>>;
};

/** Reads the text after `sim:`. */
export function parseSimOptions(text: string): SimOptions {
  const given = new Map<string, string>();
  for (const pair of text.split(",").filter((pair) => pair.trim())) {
    const [key, ...value] = pair.split("=").map((part) => part.trim());
    if (!Object.hasOwn(SIM_SETTINGS, key)) {
      const known = Object.keys(SIM_SETTINGS).join(", ");
      throw new CamtoolError("usage", `The simulator has no setting "${key}". It has: ${known}`);
    }
    given.set(key, value.length ? value.join("=") : "1");
  }
  const options = Object.fromEntries(
    Object.entries(SIM_SETTINGS).map(([key, setting]) => {
      const value = setting.parse(given.get(key) ?? setting.default);
      if (value !== undefined) return [key, value];
      throw new CamtoolError(
        "usage",
        `The simulator's ${key} cannot be "${given.get(key)}". Allowed: ${setting.allowed}`,
      );
    }),
  ) as SimOptions;
  options.lens ||= options.pdaf;
  if (given.has("focus") && !options.lens) {
    throw new CamtoolError("usage", "The simulator's focus needs a lens: add lens=1 or pdaf=1");
  }
  return options;
}
