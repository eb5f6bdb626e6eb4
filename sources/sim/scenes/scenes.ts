import { lawn } from "./lawn.ts";
import { street } from "./lights.ts";
import {
  books,
  type ChartPlace,
  colourChart,
  flowers,
  fruit,
  landscape,
  painting,
  ruler,
  starPoster,
} from "./props.ts";
import { band, box, hex, length, shadow, type Shape, wave } from "./shapes.ts";

const TABLE_EDGE = 0.28;
/** How much brighter the day outside is than the room. */
const DAYLIGHT_RATIO = 40;

export const STUDIO_CHART: ChartPlace = { x: -0.2, y: 0.005, pitch: 0.08 };

function wall(): Shape[] {
  return [{ ...band(-1, 1), colour: hex(0x8e8e8e) }];
}

function table(): Shape[] {
  const grain = (x: number, y: number): number => {
    const across = y * 34 + 0.35 * wave(x * 0.9 + y * 3) + 0.06 * wave(x * 4.3);
    return 0.5 + 0.3 * wave(across) + 0.2 * wave(across * 3.7 + x);
  };
  return [
    shadow(band(TABLE_EDGE - 0.01, TABLE_EDGE + 0.03), 0.05, 0.35),
    {
      ...band(TABLE_EDGE, 1),
      colour: hex(0x8f7258),
      fade: { colour: hex(0x6c5240), amount: grain },
    },
  ];
}

function room(onTheWall: Shape[]): Shape[] {
  return [
    ...wall(),
    ...onTheWall,
    ...table(),
    ...colourChart(STUDIO_CHART),
    ...books(-0.63, 0.32),
    ...flowers(0.53, 0.35),
    ...ruler(-0.5, 0.41),
    ...fruit(0.3, 0.4, 0.055, 0xee8a1e),
    ...fruit(0.185, 0.44, 0.05, 0xc4282a),
    ...fruit(0.39, 0.46, 0.046, 0x8cb83a),
  ];
}

function studio(): Shape[] {
  return room([...starPoster(-0.42, -0.28, 0.13), ...painting(-0.15, -0.44, 0.33, -0.13)]);
}

function brightWindow(): Shape[] {
  const frame = hex(0xdedede);
  return room([
    { ...box(-0.42, -0.47, 0.32, -0.09), colour: frame },
    ...landscape(box(-0.4, -0.45, 0.3, -0.11), DAYLIGHT_RATIO),
    { ...box(-0.056, -0.45, -0.044, -0.11), colour: frame },
  ]);
}

/** The chart for chromatic aberration. */
function dots(): Shape[] {
  const pitch = 1 / 16;
  const fromCentre = (at: number): number => at - pitch * (Math.floor(at / pitch) + 0.5);
  const distance = (x: number, y: number): number =>
    length(fromCentre(x), fromCentre(y)) - 0.2 * pitch;
  return [
    { ...band(-1, 1), colour: hex(0xe9e9e9) },
    { ...band(-1, 1), distance, colour: hex(0x1c1c1c) },
  ];
}

export const SCENES = { studio, window: brightWindow, wall, dots, lawn, lights: street } as const;
