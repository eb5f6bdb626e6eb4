import { extname } from "node:path";
import type { ReplayedFrame, ReplayRemark, ReplayRun } from "../../../jobs/replay/run.ts";
import { CamtoolError } from "../../../common/errors.ts";
import { checkWritable, writeFileAtomically } from "../../../formats/atomic_file.ts";
import { utf8 } from "../../../formats/bytes.ts";
import { hasCounter, numberedName } from "../../../formats/file_name.ts";
import type { ReplayValues } from "./options.ts";
import { INTERRUPTED_STATUS, KeysAndSignals } from "../../terminal/keys_and_signals.ts";
import { noteUnused, usageError } from "../../options/option.ts";
import { inputsOf, protectInputs } from "../../options/output_checks.ts";
import { PictureFiles } from "../../capture/picture_files.ts";
import { jsonLine, RUN_NAMES, tableHeading, tableRows } from "./lines.ts";
import { openRun } from "./runs.ts";
import { MOST_CHOSEN_FRAMES, PICTURE_WIDTH, ReplayReport } from "./report/report.ts";
import { clearStatus, notice, plural, print, showProgress, warn } from "../../terminal/messages.ts";

/** Of each kind. A recording can have thousands of damaged frames. */
const MOST_REMARKS = 30;

/** Says each thing once, whichever run finds it, and keeps it for the report. */
class Remarks {
  readonly said: ReplayRemark[] = [];

  add(text: string, isWarning = false): void {
    const alike = this.said.filter((remark) => remark.isWarning === isWarning);
    if (alike.length > MOST_REMARKS || alike.some((remark) => remark.text === text)) return;
    if (alike.length === MOST_REMARKS) text = "There is more of this kind, which is not listed";
    this.said.push({ text, isWarning });
    (isWarning ? warn : notice)(text);
  }
}

function checkOptions(values: ReplayValues): void {
  const { output, report, json } = values;
  if (report !== undefined) {
    if (!/\.html?$/i.test(report)) throw usageError("--report needs a name that ends in .html");
    checkWritable(report);
  } else noteUnused(values, ["report-frame"], "there is no --report");
  if ((values["report-frame"]?.length ?? 0) > MOST_CHOSEN_FRAMES) {
    throw usageError(`--report-frame takes at most ${MOST_CHOSEN_FRAMES} frames`);
  }
  if (output !== undefined) {
    if (!hasCounter(output)) throw usageError("-o needs a counter, as in frame%04d.jpg");
    if (/\.dng$/i.test(output)) throw usageError("-o writes pictures, so it cannot name DNGs");
    return checkWritable(numberedName(output, 0));
  }
  noteUnused(values, ["width", "height", "encoding", "quality"], "there is no -o");
  if (report) return;
  const why = "without -o or --report no picture is made";
  noteUnused(values, ["hflip", "vflip", "rotation", "roi", "preset", "skip", "only"], why);
  noteUnused(values, ["threads"], why);
  if (json) return;
  noteUnused(values, ["ccm", "brightness", "contrast", "saturation", "sharpness", "denoise"], why);
}

function pictureName(output: string, count: number, run: number): string {
  const name = numberedName(output, count);
  const end = name.length - extname(name).length;
  return run === 0 ? name : `${name.slice(0, end)}-compare${name.slice(end)}`;
}

/** The same frame from each run, until one of them ends. */
async function* inStep(runs: ReplayRun[]): AsyncGenerator<ReplayedFrame[]> {
  const streams = runs.map((run) => run.frames());
  try {
    for (;;) {
      const frames: ReplayedFrame[] = [];
      for (const stream of streams) {
        const { done, value } = await stream.next();
        if (done) return;
        frames.push(value);
      }
      yield frames;
    }
  } finally {
    for (const stream of streams) await stream.return(undefined);
  }
}

export async function run(values: ReplayValues, [input]: string[]): Promise<void> {
  checkOptions(values);
  const { output, compare, "tuning-file": tuning } = values;
  const checkNotInput = protectInputs([input, compare, ...inputsOf(values)]);
  if (values.report) checkNotInput(values.report);
  const files = output === undefined ? undefined : new PictureFiles(values);
  const remarks = new Remarks();
  await using stack = new AsyncDisposableStack();
  const runs: ReplayRun[] = [];
  for (const tuningFile of [tuning === "-" ? undefined : tuning, ...compare ? [compare] : []]) {
    const settings = {
      tuningFile,
      picture: files?.wish ?? (values.report ? { width: PICTURE_WIDTH } : undefined),
      onNotice: (text: string): void => remarks.add(text),
      onMissing: (text: string): void => remarks.add(text, true),
    };
    runs.push(await openRun(input, values, settings, stack));
  }
  const report = values.report ? new ReplayReport(input, runs, values) : undefined;
  const { stop } = new KeysAndSignals({});
  let count = 0;
  for await (const frames of inStep(runs)) {
    if (count === 0 && !values.json) await print(tableHeading(frames[0]));
    await print(values.json ? jsonLine(frames) : tableRows(frames));
    for (const [run, frame] of frames.entries()) {
      const name = output && pictureName(output, count, run);
      if (name) checkNotInput(name);
      const saved = await files?.save(frame.captured!, name!);
      await report?.add(run, frame, saved);
    }
    if (!Deno.stdout.isTerminal()) showProgress(input, count + 1, runs[0].count);
    count++;
    if (stop.aborted) break;
  }
  clearStatus();
  if (count === 0) throw new CamtoolError("input", `${input} has no frame that can be replayed`);
  if (stop.aborted) Deno.exitCode = INTERRUPTED_STATUS;
  if (count < runs[0].count) {
    const text = `Replayed ${count} of ${plural(runs[0].count, "frame")}`;
    remarks.said.push({ text, isWarning: true });
    warn(text);
  }
  for (const [at, run] of runs.entries()) {
    for (const { text, isWarning } of run.findings()) {
      (isWarning ? warn : notice)(compare ? `${RUN_NAMES[at]}: ${text}` : text);
    }
  }
  if (files) notice(`Saved ${plural(count * runs.length, "picture")} to ${output}`);
  if (!report) return;
  const absent = report.absentFrames();
  if (absent.length) remarks.add(`--report-frame: there is no frame ${absent.join(", ")}`, true);
  await writeFileAtomically(values.report!, [utf8(report.render(remarks.said))]);
  notice(`Saved the report to ${values.report}`);
}
