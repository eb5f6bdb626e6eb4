/** A check's result as text and as JSON. */

import { figuresOf } from "../../../camera/isps/differences.ts";
import type { GainLaw } from "../../../sources/sensors/gain.ts";
import type { CameraInfo, SensorMode } from "../../../sources/source.ts";
import { describeSize } from "../../../common/geometry.ts";
import type { CheckResult, ModeResult } from "../../../jobs/check/check.ts";
import type { CheckFinding, Findings, Verdict } from "../../../jobs/check/findings.ts";
import type { BlockResult, IspCheck } from "../../../jobs/check/isp_check.ts";
import { type Trouble, TROUBLES } from "../../../jobs/check/troubles.ts";
import { plural } from "../../terminal/messages.ts";
import type { WrittenFile } from "./sensor_file_out.ts";
import type { SystemFacts } from "./system.ts";

export interface CheckReport extends CheckResult {
  system: SystemFacts;
  camera: CameraInfo;
  isHdr: boolean;
  /** The one that was read. */
  sensorFile?: string;
  written?: WrittenFile;
}

function describeLaw(law: GainLaw | "fixed"): string {
  if (law === "fixed") return law;
  if (law.type === "linear") return `c/${law.unityCode}`;
  return law.type === "reciprocal" ? `${law.base}/(${law.base}-c)` : `${law.stepDb} dB a step`;
}

const milliseconds = (us: number): string => `${(us / 1000).toFixed(3)} ms`;
const frames = (count: number): string => plural(count, "frame");
const yesOrNo = (isSo: boolean): string => isSo ? "yes" : "no";

/** Each finding's label, and how its values are shown. */
export const ROWS: {
  [Name in keyof Findings]-?: [
    label: string,
    show: (value: NonNullable<NonNullable<Findings[Name]>["believed"]>) => string,
  ];
} = {
  frameTimeUs: ["Frame time", milliseconds],
  longFrameTimeUs: ["Longer frame time", milliseconds],
  lineTimeUs: ["Line time", (us) => `${us.toFixed(3)} us`],
  exposureDelay: ["Exposure delay", frames],
  gainDelay: ["Gain delay", frames],
  vblankDelay: ["Blanking delay", frames],
  gainLaw: ["Gain of code c", describeLaw],
  blackLevel: ["Black level", String],
  hflipMovesBayerOrder: ["hflip moves Bayer order", yesOrNo],
  vflipMovesBayerOrder: ["vflip moves Bayer order", yesOrNo],
  exposureCountsFromEnd: ["Exposure counts from end", yesOrNo],
};

const VERDICT_WORDS: Record<Verdict, string> = {
  agrees: "ok",
  differs: "MISMATCH",
  unmeasured: "NOT MEASURED",
  skipped: "skipped",
};

/** As `--mode` takes it. */
export function modeName(mode: SensorMode): string {
  return `${mode.format}:${describeSize(mode)}`;
}

function tableLine(label: string, believed: string, measured: string, remark: string): string {
  return `${label.padEnd(26)} ${believed.padEnd(16)} ${measured.padEnd(16)} ${remark}`.trimEnd();
}

function modeLines({ mode, findings, troubles }: ModeResult): string[] {
  const rows = Object.entries(findings).map(([name, finding]: [string, CheckFinding<never>]) => {
    const [label, show] = ROWS[name as keyof Findings];
    const { verdict, believed, measured, note } = finding;
    const [left, right] = [believed, measured].map((one) => one === undefined ? "-" : show(one));
    return tableLine(
      `  ${label}`,
      left,
      right,
      VERDICT_WORDS[verdict] + (note ? ` (${note})` : ""),
    );
  });
  const { gainLaw } = findings;
  const unfitted = gainLaw?.measured === undefined && gainLaw?.points
    ?.map(({ code, gain }) => `${code}: ${gain.toFixed(2)}`).join(", ");
  return [
    tableLine(modeName(mode), "Believed", "Measured", ""),
    ...rows,
    ...unfitted ? [`  Gains by code: ${unfitted}`] : [],
    ...troubles.map((trouble) => `  Not measured because ${TROUBLES[trouble].problem}`),
    "",
  ];
}

function blockLine({ block, verdict, differences, note }: BlockResult): string {
  const [worst] = differences.toSorted((a, b) => b.amount / b.limit - a.amount / a.limit);
  const { amount, limit } = worst ? figuresOf(worst) : { amount: "-", limit: "-" };
  const remark = note ?? (verdict === "differs" ? worst.subject : undefined);
  return tableLine(
    `  ${block}`,
    limit,
    amount,
    VERDICT_WORDS[verdict] + (remark ? ` (${remark})` : ""),
  );
}

function ispLines({ target, mode, blocks }: IspCheck): string[] {
  const heading = tableLine(`Hardware ISP (${target})`, "Allowed", "From software", modeName(mode));
  return [heading, ...blocks.map(blockLine), ""];
}

function ispConclusions({ blocks }: IspCheck): string[] {
  const named = (wanted: Verdict): string =>
    blocks.filter(({ verdict }) => verdict === wanted).map(({ block }) => block.toLowerCase())
      .join(", ");
  return [
    named("differs") &&
    `The hardware ISP is not as camtool believes: ${named("differs")}. Use --isp software.`,
    named("unmeasured") &&
    "The camera's picture was too dark to try the hardware ISP on. Add light.",
  ].filter((line) => line);
}

function headLines({ system, camera, isHdr, sensorFile }: CheckReport): string[] {
  const { camtool, deno, kernel, processor, board, receiver, driver, driverVersion } = system;
  const facts = {
    Camera: `${camera.model} (${camera.id})${isHdr ? ", with its own HDR" : ""}`,
    Receiver: receiver,
    Driver: driver && `${driver} ${driverVersion ?? ""}`.trimEnd(),
    Board: board,
    Versions: `camtool ${camtool}, Deno ${deno}, Linux ${kernel} on ${processor}`,
    "Sensor file": sensorFile,
  };
  return Object.entries(facts).flatMap(([name, text]) => text ? `${name.padEnd(12)} ${text}` : []);
}

function troublesOf({ modes }: CheckResult): Trouble[] {
  return [...new Set(modes.flatMap(({ troubles }) => troubles))];
}

/** The outcome, and what to do about it, in a sentence or two for each thing. */
export function conclusions(result: CheckResult): string[] {
  const { modes, verdict } = result;
  const differing = Object.entries(ROWS).filter(([name]) =>
    modes.some(({ findings }) => findings[name as keyof Findings]?.verdict === "differs")
  ).map(([, [label]]) => label[0].toLowerCase() + label.slice(1));
  return [
    ...verdict === "agrees"
      ? [`All that was measured, in ${plural(modes.length, "mode")}, is as camtool believes.`]
      : [],
    ...differing.length ? [`The camera is not as camtool believes: ${differing.join(", ")}.`] : [],
    ...result.isp ? ispConclusions(result.isp) : [],
    ...troublesOf(result).map((trouble) => {
      const { problem, remedy } = TROUBLES[trouble];
      return `The check is incomplete, because ${problem}. ${remedy}.`;
    }),
  ];
}

function limitLines({ modes, untried, failure }: CheckReport): string[] {
  const isSelfPaced = modes.some(({ beliefs }) => !beliefs);
  return [
    ...failure ? [`${modeName(failure.mode)} failed: ${failure.error.message}`] : [],
    ...isSelfPaced
      ? [
        "This camera exposes by itself, so it was only streamed and timed. " +
        "Its delays, gain law and flips were not measured, and camtool does not use them.",
      ]
      : [],
    ...untried.length ? [`Not tried (--mode picks one): ${untried.map(modeName).join(", ")}`] : [],
  ];
}

export function reportText(report: CheckReport): string {
  return [
    ...headLines(report),
    "",
    ...report.modes.flatMap(modeLines),
    ...report.isp ? ispLines(report.isp) : [],
    ...limitLines(report),
    ...conclusions(report),
  ].join("\n");
}

export function reportJson(report: CheckReport): object {
  const { verdict, system, camera, isHdr, sensorFile, written, untried, isp, failure } = report;
  const identify = ({ format, width, height }: SensorMode): object => ({ format, width, height });
  return {
    verdict,
    system,
    camera: { model: camera.model, id: camera.id, sensorHdr: isHdr },
    sensorFile,
    sensorFileOut: written,
    modes: report.modes.map(({ mode, beliefs, findings, troubles }) => ({
      ...identify(mode),
      controlsExposure: beliefs !== undefined,
      findings,
      troubles,
    })),
    troubles: troublesOf(report).map((trouble) => ({ trouble, ...TROUBLES[trouble] })),
    isp: isp && { ...isp, mode: identify(isp.mode) },
    untriedModes: untried.map(identify),
    failure: failure && { ...identify(failure.mode), message: failure.error.message },
  };
}
