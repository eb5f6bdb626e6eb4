/** From a tuning file's plain data to checked algorithms in running order. */

import * as v from "valibot";
import { monikerOf, type Tuning } from "../algorithms/algorithm.ts";
import { ALGORITHMS, findMisordered } from "../algorithms/registry.ts";
import { block, describeIssue, flag, list } from "../algorithms/schema.ts";
import { CamtoolError, type NoticeHandler } from "../common/errors.ts";

const MAX_ALGORITHMS = 256;
const NEURAL_AWB = "rpi.nn.awb";
const BAYESIAN_AWB = "rpi.awb";

type Block = Record<string, unknown>;

interface Entry {
  name: string;
  block: Block;
  isEnabled: boolean;
}

const plainBlock = v.custom<Block>(
  (value) => typeof value === "object" && value !== null && !Array.isArray(value),
  "a block of keys and values",
);

const VERSIONS = "at least 1 and below 3";
const headerSchema = v.pipe(
  plainBlock,
  block({
    version: v.optional(
      v.pipe(v.number(VERSIONS), v.minValue(1, VERSIONS), v.ltValue(3, VERSIONS)),
      1,
    ),
    target: v.optional(v.picklist(["bcm2835", "pisp"], '"bcm2835" or "pisp"'), "bcm2835"),
  }),
);

function check<T>(schema: v.GenericSchema<unknown, T>, value: unknown, file: string, root = ""): T {
  const result = v.safeParse(schema, value, { abortEarly: true });
  if (result.success) return result.output;
  throw new CamtoolError("input", `${file}: ${describeIssue(result.issues[0], root)}`);
}

function namedBlocks(data: Block, version: number, file: string): [string, unknown][] {
  if (version >= 2) {
    return check(list(plainBlock, 0, MAX_ALGORITHMS), data.algorithms, file, "algorithms")
      .flatMap(Object.entries);
  }
  if ("algorithms" in data) {
    throw new CamtoolError(
      "input",
      `${file}: a list of algorithms needs "version": 2.0. Only Raspberry Pi tunings are read`,
    );
  }
  return Object.entries(data).filter(([key]) => key !== "version" && key !== "target");
}

/** There is no network to run, so the Bayesian search takes the neural one's place. */
function replaceNeuralAwb(entries: Entry[], notice: NoticeHandler): Entry[] {
  const neural = entries.find(({ name, isEnabled }) => name === NEURAL_AWB && isEnabled);
  const others = entries.filter(({ name }) => name !== NEURAL_AWB);
  if (!neural) return others;
  notice(`${NEURAL_AWB} is not supported; the Bayesian ${BAYESIAN_AWB} runs instead`);
  if (others.some(({ name, isEnabled }) => isEnabled && monikerOf(name) === "awb")) return others;
  const block = others.find(({ name }) => name === BAYESIAN_AWB)?.block ??
    { priors: [{ lux: 0, prior: 0 }], ...neural.block };
  return entries
    .map((entry) => entry === neural ? { name: BAYESIAN_AWB, block, isEnabled: true } : entry)
    .filter(({ name }) => name !== NEURAL_AWB);
}

export function checkTuning(data: unknown, file: string, onNotice: NoticeHandler): Tuning {
  const notice = (message: string): void => onNotice(`${file}: ${message}`);
  const { version, target } = check(headerSchema, data, file);
  const definitions = new Map(ALGORITHMS.map((definition) => [definition.name, definition]));
  const blocks = namedBlocks(data as Block, version, file);
  if (blocks.length > MAX_ALGORITHMS) {
    throw new CamtoolError("input", `${file} lists more than ${MAX_ALGORITHMS} algorithms`);
  }

  const entries: Entry[] = [];
  for (const [name, value] of blocks) {
    if (definitions.has(name) || name === NEURAL_AWB) {
      const block = check(plainBlock, value ?? {}, file, name);
      const isEnabled = Boolean(check(flag, block.enabled ?? true, file, `${name}.enabled`));
      entries.push({ name, block, isEnabled });
    } else if (!name.startsWith("x.") && (value as Block | null)?.enabled !== false) {
      notice(`the algorithm ${JSON.stringify(name.slice(0, 60))} is unknown, and is skipped`);
    }
  }
  if (entries.length === 0) throw new CamtoolError("input", `${file} names no known algorithm`);

  const enabled = replaceNeuralAwb(entries, notice).filter(({ isEnabled }) => isEnabled);
  const algorithms = enabled.map(({ name, block }, index) => {
    const twin = enabled.slice(0, index).find((other) => monikerOf(other.name) === monikerOf(name));
    if (twin) {
      const remedy = 'give one of them "enabled": false';
      throw new CamtoolError("input", `${file}: ${twin.name} and ${name} do one job; ${remedy}`);
    }
    const definition = definitions.get(name)!;
    return { definition, parameters: check(definition.schema(target), block, file, name) };
  });
  for (const { reader, writer } of findMisordered(algorithms.map(({ definition }) => definition))) {
    notice(`${reader.name} runs before ${writer.name}, whose result it needs; move it later`);
  }
  return { target, algorithms };
}
