/** From a Raspberry Pi tuning's plain data to checked algorithms in running order. */

import { type AlgorithmDefinition, monikerOf, type Tuning } from "../../algorithms/algorithm.ts";
import { ALGORITHMS, findMisordered } from "../../algorithms/registry.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import type { Target } from "../../isp/statistics.ts";
import { findRefusals } from "./libcamera_refusals.ts";
import { mendBlock, type MendedBlock } from "./mend.ts";
import { error, isError, keyWarning, type Path, type Problem, tolerated } from "./findings.ts";
import { NOTE_KEYS, suggestion } from "./keys.ts";
import {
  checkPluginEntries,
  namesPlugin,
  PLUGIN_FILE_KEY,
  type PluginEntry,
} from "./named_plugins.ts";
import { checkEntry, isEnabled, outlineOf, TARGETS, type TuningEntry } from "./outline.ts";
import { blockOf, isBlock } from "./values.ts";

export const NEURAL_AWB = "rpi.nn.awb";
const BAYESIAN_AWB = "rpi.awb";
/** The keys of the neural block that the Bayesian one has no use for. */
const NEURAL_KEYS = ["enable_nn", "model", "ccm", "min_temp", "max_temp"];

export interface CheckedAlgorithm extends TuningEntry, MendedBlock {
  definition: AlgorithmDefinition;
}

export interface Examination {
  target: Target;
  /** The enabled ones, valid or not. */
  algorithms: CheckedAlgorithm[];
  /** The enabled plug-ins whose files it names. */
  plugins?: PluginEntry[];
  problems: Problem[];
}

export function definitionOf(name: string): AlgorithmDefinition | undefined {
  return ALGORITHMS.find((definition) => definition.name === name);
}

function unknownAlgorithm({ name, value, path }: TuningEntry): Problem {
  const inner = Object.keys(blockOf(value)).find(definitionOf);
  if (inner) return keyWarning(path, `is no algorithm, so ${inner} is nested too deep to be read`);
  const near = suggestion(name, ALGORITHMS.map(({ name }) => name));
  const vendorOf = (name: string): string => name.slice(0, name.indexOf(".") + 1);
  const isOtherVendors = vendorOf(name) !== "" &&
    ALGORITHMS.every((own) => vendorOf(own.name) !== vendorOf(name));
  if (isOtherVendors && !near) {
    return keyWarning(
      path,
      `is not built in, and is skipped unless a plug-in of that name runs, by --plugin or by its "${PLUGIN_FILE_KEY}"`,
    );
  }
  return keyWarning(path, `is an unknown algorithm, and is skipped${near}`);
}

/** libcamera's network is not run. The ordinary block, and so the learned estimator, takes its place. */
function standInForNeural(neural: TuningEntry, entries: TuningEntry[]): TuningEntry {
  const bayesian = entries.find(({ name }) => name === BAYESIAN_AWB);
  if (bayesian) return bayesian;
  const shared = Object.entries(blockOf(neural.value))
    .filter(([key]) => !NEURAL_KEYS.includes(key));
  const value = { priors: [{ lux: 0, prior: 0 }], ...Object.fromEntries(shared) };
  return { ...neural, name: BAYESIAN_AWB, value };
}

/** The entries that will run. */
function chooseEntries(entries: TuningEntry[], problems: Problem[]): TuningEntry[] {
  const chosen: TuningEntry[] = [];
  for (const entry of entries.filter(isEnabled)) {
    const { name, path } = entry;
    if (!definitionOf(name) && name !== NEURAL_AWB) {
      if (!name.startsWith("x.")) problems.push(unknownAlgorithm(entry));
      continue;
    }
    const faults = checkEntry(entry);
    // libcamera takes anything but a block for an empty one, and any flag but false for true.
    const isRefused = !isBlock(entry.value) && entry.value !== null &&
      findRefusals(entry, { target: "pisp" }).length > 0;
    problems.push(...isRefused ? faults : faults.map((fault) => tolerated(fault, "it is ignored")));
    const twin = chosen.find((other) => monikerOf(other.name) === monikerOf(name));
    if (twin) {
      const other = twin === entry ? NEURAL_AWB : twin.name;
      const fault = other === name ? "is listed twice" : `does the same job as ${other}`;
      problems.push(error(path, `${fault}; give one of them "enabled": false`));
      if (twin === entry) continue;
    }
    if (name === NEURAL_AWB) {
      problems.push(
        keyWarning(
          path,
          `is served by ${BAYESIAN_AWB}: camtool has a learned estimator of its own, and does not run libcamera's network`,
        ),
      );
      if (!twin) chosen.push(standInForNeural(entry, entries));
    } else if (!isRefused) chosen.push(entry);
  }
  return chosen;
}

/** Only what libcamera would refuse as well is an error. */
export function checkAlgorithm(
  { name, schema }: AlgorithmDefinition,
  { value, path }: Pick<TuningEntry, "value" | "path">,
  target: Target,
): MendedBlock {
  const block = blockOf(value);
  const refused = (): Path[] =>
    findRefusals({ name, value: block, path }, { target })
      // camtool takes notes among modes, and stages that the target lacks.
      .map((refusal) => refusal.path).filter((at) => at.length > path.length && !isNote(at));
  return mendBlock(schema(target), block, path, refused);
}

function isNote(path: Path): boolean {
  return [...NOTE_KEYS, "enabled"].includes(String(path.at(-1)));
}

function checkEntries(entries: TuningEntry[], target: Target): CheckedAlgorithm[] {
  return entries.map((entry) => {
    const definition = definitionOf(entry.name)!;
    return { ...entry, ...checkAlgorithm(definition, entry, target), definition };
  });
}

function errorCount(algorithms: CheckedAlgorithm[]): number {
  // Aberration tables have one size, and so say nothing of the target.
  return algorithms.filter(({ name }) => name !== "rpi.cac").flatMap(({ problems }) => problems)
    .filter(isError).length;
}

function findWrongOrder(algorithms: CheckedAlgorithm[]): Problem[] {
  return findMisordered(algorithms.map(({ definition }) => definition)).map(({ reader, writer }) =>
    keyWarning(
      algorithms.find(({ definition }) => definition === reader)!.path,
      `runs before ${writer.name}, whose result it needs; move it later`,
    )
  );
}

/** Finds every error, and the warnings that a capture should mention. */
export function examineTuning(data: unknown): Examination {
  const { target: named, entries, problems } = outlineOf(data);
  const isKnown = ({ name }: TuningEntry): boolean =>
    Boolean(definitionOf(name)) || name === NEURAL_AWB;
  if (!entries.some(isKnown) && !problems.some(isError)) {
    problems.push(error([], "names no known algorithm"));
  }
  const isPlugin = (entry: TuningEntry): boolean =>
    !isKnown(entry) && !entry.name.startsWith("x.") && namesPlugin(entry);
  const plugins = checkPluginEntries(entries.filter(isPlugin).filter(isEnabled), problems);
  const chosen = chooseEntries(entries.filter((entry) => !isPlugin(entry)), problems);
  let target = named ?? TARGETS[0];
  let algorithms = checkEntries(chosen, target);
  if (errorCount(algorithms) > 0) {
    const other = TARGETS.find((name) => name !== target)!;
    const asOther = checkEntries(chosen, other);
    if (errorCount(asOther) < errorCount(algorithms)) {
      const given = blockOf(data).target ? `is "${target}"` : `is missing, which means "${target}"`;
      const fault = `${given}, but the tables have the sizes of "${other}"`;
      // An unknown target is an error already, so the tables are checked as what they fit.
      if (named) problems.push(error(["target"], fault));
      else [target, algorithms] = [other, asOther];
    }
  }
  const inBlocks = algorithms.flatMap((algorithm) => algorithm.problems);
  return {
    target,
    algorithms,
    plugins,
    problems: problems.concat(inBlocks, findWrongOrder(algorithms)),
  };
}

/** The algorithms that are fit to run. */
export function tuningOf({ target, algorithms, plugins }: Examination): Tuning {
  const valid = algorithms.filter(({ isValid }) => isValid);
  return {
    target,
    algorithms: valid.map(({ definition, parameters }) => ({ definition, parameters })),
    ...plugins?.length && { plugins },
  };
}

/** For data that has no text, and so no positions. */
export function checkTuning(data: unknown, name: string, onNotice: NoticeHandler): Tuning {
  const examination = examineTuning(data);
  const fault = examination.problems.find(isError);
  if (fault) throw new CamtoolError("input", `${name}: ${fault.message}`);
  for (const { message } of examination.problems) onNotice(`${name}: ${message}`);
  return tuningOf(examination);
}
