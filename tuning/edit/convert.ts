/** Carries a tuning to the other target, or to the other version of the file format. */

import type { ChannelParameters } from "../../algorithms/agc/schema.ts";
import { type AlscParameters, ZONE_GRID } from "../../algorithms/alsc/schema.ts";
import { ModeTables } from "../../algorithms/alsc/tables.ts";
import { STAND_IN_TEMPERATURE_K } from "../../algorithms/awb/awb.ts";
import { Locus } from "../../algorithms/awb/locus.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import { luma } from "../../common/numbers.ts";
import type { Target } from "../../isp/statistics.ts";
import { checkAlgorithm, definitionOf, examineTuning, NEURAL_AWB } from "../load/check.ts";
import type { TuningDocument } from "./document.ts";
import { isEnabled } from "../load/outline.ts";
import { PISP_ONLY } from "../lint/portability.ts";
import { meanOver } from "./resample.ts";
import { type Retargeting, REWRITERS, weightCells } from "./retarget.ts";
import { FULL_FRAME_MODE } from "../lint/sweep_scene.ts";
import { type Block, blockOf, listOf } from "../load/values.ts";

/** Grey's R/G and B/G on a typical sensor, for a tuning that balances without a curve. */
const USUAL_GREY = 0.6;

/**
 * How much brighter bcm2835 measures an evenly lit grey scene than pisp does. It meters after lens
 * shading and without white balance, where pisp meters before the one and after the other.
 */
function brightnessRatios(document: TuningDocument): { metering: number; lux: number } {
  const { target, algorithms } = examineTuning(document);
  const parametersOf = (name: string): unknown =>
    algorithms.find((each) => each.name === name)?.parameters;
  const grid = ZONE_GRID[target];
  const flat = new Float64Array(grid.columns * grid.rows).fill(1);
  const alsc = parametersOf("rpi.alsc") as AlscParameters | undefined;
  const tables = alsc && new ModeTables(alsc, grid, FULL_FRAME_MODE);
  const gains = tables?.combine(tables.colourAt(STAND_IN_TEMPERATURE_K), { r: flat, b: flat }) ??
    { r: flat, g: flat, b: flat };
  const unshaded = Array.from(
    flat,
    (_, at) => luma(1 / gains.r[at], 1 / gains.g[at], 1 / gains.b[at]),
  );

  const agc = blockOf(parametersOf("rpi.agc"));
  const channel = (listOf(agc.channels)[0] ?? agc) as Partial<ChannelParameters>;
  const [mode] = Object.values(channel.metering_modes ?? {});
  const [weights, weightGrid] = mode
    ? weightCells(mode.weights, target)
    : [[1], { columns: 1, rows: 1 }];
  const { columns, rows } = weightGrid;
  const weighted = weights.reduce((sum, weight, cell) => {
    const [x, y] = [cell % columns, Math.floor(cell / columns)];
    return sum +
      weight * meanOver(unshaded, grid, [x / columns, (x + 1) / columns, y / rows, (y + 1) / rows]);
  }, 0) / weights.reduce((sum, weight) => sum + weight);

  const awb = parametersOf("rpi.awb") ?? parametersOf("ipu3.awb");
  const { ct_curve: curve } = blockOf(awb);
  const locus = curve ? new Locus(curve as number[]) : undefined;
  const grey = locus?.balanceAt(STAND_IN_TEMPERATURE_K).gains ??
    { r: 1 / USUAL_GREY, b: 1 / USUAL_GREY };
  // pisp raises all three gains until none is below 1.
  const unbalanced = awb ? luma(1 / grey.r, 1, 1 / grey.b) : 1;
  const lift = Math.min(1, grey.r, grey.b);
  return {
    metering: lift * unbalanced / weighted,
    lux: lift / meanOver(unshaded, grid, [0, 1, 0, 1]),
  };
}

function convertBlock(name: string, value: unknown, others: string[], change: Retargeting): Block {
  const { from, to, onNotice } = change;
  const block = blockOf(value);
  const definition = definitionOf(name);
  if (to === "bcm2835" && PISP_ONLY.includes(name)) {
    if (Object.keys(block).length) onNotice(`${name} is not carried: bcm2835 has no such stage`);
    return {};
  }
  if (!definition) {
    if (name !== NEURAL_AWB || isEnabled({ value })) {
      onNotice(`${name} is unknown, and is copied as it is`);
    }
    return { [name]: value };
  }
  const rewrite = REWRITERS.get(name);
  if (!rewrite) return { [name]: value };
  const { parameters, isValid, mended } = checkAlgorithm(definition, { value, path: [] }, from);
  if (!isValid) {
    onNotice(`${name} is disabled and has errors, so it is copied as it is`);
    return { [name]: value };
  }
  const [[newName, newBlock]] = Object.entries(
    rewrite(blockOf(mended), blockOf(parameters), change),
  );
  if (newName === name) return { [name]: newBlock };
  if (!others.includes(newName)) {
    return { [newName]: { enabled: block.enabled, ...blockOf(newBlock) } };
  }
  onNotice(`${name} is left out after all, since the tuning has ${newName} already`);
  return {};
}

/** Takes a document that has no errors. Each change of meaning, and each loss, is a notice. */
export function convertTarget(
  document: TuningDocument,
  to: Target,
  onNotice: NoticeHandler,
): TuningDocument {
  const from = document.target;
  if (from === to) return document;
  const { metering, lux } = brightnessRatios(document);
  const power = to === "bcm2835" ? 1 : -1;
  const change = { from, to, meteringFactor: metering ** power, luxFactor: lux ** power, onNotice };
  const entries = document.algorithms.flatMap(Object.entries);
  const enabled = entries.filter(([, value]) => isEnabled({ value })).map(([name]) => name);
  const algorithms = entries.map(([name, value]) => convertBlock(name, value, enabled, change))
    .filter((entry) => Object.keys(entry).length > 0);
  // JSON has no `undefined`, and neither must the document.
  return JSON.parse(JSON.stringify({ ...document, target: to, algorithms }));
}

/** Version 1 has the algorithms at its top level, so each name can appear only once. */
export function asVersion1(document: TuningDocument, onNotice: NoticeHandler): Block {
  const { version: _, target, algorithms, ...notes } = document;
  const entries = algorithms.flatMap(Object.entries);
  const kept = entries.filter((entry) => {
    const namesakes = entries.filter(([name]) => name === entry[0]);
    const isKept = entry === (namesakes.find(([, value]) => isEnabled({ value })) ?? namesakes[0]);
    if (!isKept) onNotice(`A second ${entry[0]} is not carried: version 1 has each name once`);
    return isKept;
  });
  const keptNotes = Object.entries(notes).filter(([key]) => {
    if (definitionOf(key)) onNotice(`The ${key} outside the list of algorithms is not carried`);
    return !definitionOf(key);
  });
  return Object.fromEntries([
    ...target === "pisp" ? [["target", target]] : [],
    ...keptNotes,
    ...kept,
  ]);
}
