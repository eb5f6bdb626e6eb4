/** What replay prints for a frame: JSON, or rows of a table. */

import type { ReplayedFrame } from "../../../jobs/replay/run.ts";
import { describeFrame } from "../../../jobs/replay/trace_output.ts";

type Column = [title: string, digits: number, pick: (frame: ReplayedFrame) => number | undefined];

export const RUN_NAMES = ["A", "B"];

const LUX: Column = ["lux", 1, ({ result }) => result.results.lux];
const GAINS: Column[] = [
  ["red gain", 3, ({ result }) => result.results.awb?.gains.r],
  ["blue gain", 3, ({ result }) => result.results.awb?.gains.b],
];

/** A trace's frames never change, so its table has what is asked for. */
const TRACE_COLUMNS: Column[] = [
  LUX,
  ["time (us)", 0, ({ result }) => result.results.agc?.exposureUs],
  ["analogue", 3, ({ result }) => result.results.agc?.analogueGain],
  ["digital", 3, ({ result }) => result.results.agc?.digitalGain],
  ...GAINS,
  ["kelvin", 0, ({ result }) => result.results.awb?.temperatureK],
];

const FRAME_COLUMNS: Column[] = [
  LUX,
  ["time (us)", 0, ({ captured }) => captured!.metadata.ExposureTime],
  ["analogue", 3, ({ captured }) => captured!.metadata.AnalogueGain],
  ["digital", 3, ({ captured }) => captured!.metadata.DigitalGain],
  ...GAINS,
  ["kelvin", 0, ({ captured }) => captured!.metadata.ColourTemperature],
  ["dioptres", 2, ({ captured }) => captured!.metadata.LensPosition],
  ["rescaled", 3, ({ rescaledBy }) => rescaledBy],
];

function columnsFor({ captured }: ReplayedFrame): Column[] {
  return captured ? FRAME_COLUMNS : TRACE_COLUMNS;
}

function row(cells: string[]): string {
  return cells.map((cell) => cell.padStart(10)).join("");
}

export function tableHeading(frame: ReplayedFrame): string {
  return row(["frame", ...columnsFor(frame).map(([title]) => title)]);
}

/** A row for each run. */
export function tableRows(frames: ReplayedFrame[]): string {
  return frames.map((frame, run) => {
    const { sequence, doubts } = frame;
    const cells = columnsFor(frame).map(([, digits, pick]) => pick(frame)?.toFixed(digits) ?? "-");
    const name = frames.length > 1 ? `${sequence} ${RUN_NAMES[run]}` : `${sequence}`;
    return row([name, ...cells]) + (doubts.length ? `  unreliable: ${doubts.join(", ")}` : "");
  }).join("\n");
}

function describe(frame: ReplayedFrame): object {
  const { sequence, file, doubts, captured, report, result, previous } = frame;
  const results = describeFrame(result, previous);
  if (!captured) return results;
  const isKnown = captured.metadata.ExposureTime !== undefined;
  return {
    sequence,
    reliable: doubts.length === 0,
    ...doubts.length > 0 && { doubts },
    frame: {
      file,
      ...isKnown && { exposure_us: report.exposureUs, analogue_gain: report.analogueGain },
      digital_gain: captured.metadata.DigitalGain,
      rescaled_by: frame.rescaledBy,
    },
    ...results,
  };
}

export function jsonLine([first, second]: ReplayedFrame[]): string {
  return JSON.stringify({ ...describe(first), compare: second && describe(second) });
}
