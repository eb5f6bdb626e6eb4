import { replayTrace } from "../../camera/replay/trace.ts";
import type { ReplayValues } from "../definitions/replay.ts";
import { notice, print } from "../terminal.ts";

/** The part of a frame's results that the table shows. */
interface Headline {
  lux?: number;
  awb?: { gain_r: number; gain_b: number; colour_temperature: number };
  agc?: { exposure_us: number; analogue_gain: number; digital_gain: number };
}

const COLUMNS: [title: string, digits: number, pick: (frame: Headline) => number | undefined][] = [
  ["lux", 1, (frame) => frame.lux],
  ["time (us)", 0, (frame) => frame.agc?.exposure_us],
  ["analogue", 3, (frame) => frame.agc?.analogue_gain],
  ["digital", 3, (frame) => frame.agc?.digital_gain],
  ["red gain", 3, (frame) => frame.awb?.gain_r],
  ["blue gain", 3, (frame) => frame.awb?.gain_b],
  ["kelvin", 0, (frame) => frame.awb?.colour_temperature],
];

function row(cells: string[]): string {
  return cells.map((cell) => cell.padStart(10)).join("");
}

export async function run(values: ReplayValues, [input]: string[]): Promise<void> {
  const options = {
    tuningPath: values["tuning-file"],
    compat: Boolean(values.compat),
    onNotice: notice,
  };
  let count = 0;
  for await (const frame of replayTrace(input, options)) {
    if (values.json) {
      await print(JSON.stringify(frame));
      continue;
    }
    if (count === 0) await print(row(["frame", ...COLUMNS.map(([title]) => title)]));
    await print(
      row([
        `${count++}`,
        ...COLUMNS.map(([, digits, pick]) => pick(frame)?.toFixed(digits) ?? "-"),
      ]),
    );
  }
}
