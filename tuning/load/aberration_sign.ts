/**
 * Aberration tables hold the lens's own shift, but camtool 0.1.0 calibrated the opposite and left no
 * mark. Its tables can still be told from all others, even inside a stock file that it updated:
 *
 * - They have three decimals, where Raspberry Pi's tool and the stock files have two.
 * - Each is a polynomial fit to the last digit, where that tool's are means of cells, with their noise.
 * - They are measurements, so they lack the exact symmetry of a table that was made by a formula.
 *
 * Tables that are calibrated now look the same, so they carry a key that libcamera ignores.
 */

import { type Block, blockOf, isNumberList, listOf, scalarOf } from "./values.ts";

export const ABERRATION_KEYS = ["lut_rx", "lut_ry", "lut_bx", "lut_by"];
export const SIGN_KEY = "sign_convention";
export const SIGN_MARK = { [SIGN_KEY]: "lens shift" };

const SIDE = 9;
const NODES = SIDE * SIDE;
/** Rounding to three decimals leaves an error of 0.0003 pixel, as a root mean square. */
const MOST_MISFIT_PIXELS = 0.0004;
/** The powers of x and y in a cubic, and in the fifth-power terms of any aspect ratio. */
const POWERS = "00 10 01 20 11 02 30 21 12 03 50 32 14 05 23 41".split(" ");

function tablesOf(block: Block): number[][] | undefined {
  const tables = ABERRATION_KEYS.map((key) =>
    listOf(block[key]).map((shift) => typeof shift === "string" ? scalarOf(shift) : shift)
  ).filter(isNumberList);
  return tables.length === 4 && tables.every(({ length }) => length === NODES) ? tables : undefined;
}

function hasDecimals(tables: number[][], count: number): boolean {
  return tables.every((table) => table.every((shift) => Number(shift.toFixed(count)) === shift));
}

function dot(first: number[], second: number[]): number {
  return first.reduce((sum, value, at) => sum + value * second[at], 0);
}

/** What is left of `values` without its part along each of some orthogonal vectors. */
function remainder(values: number[], basis: number[][]): number[] {
  return basis.reduce((rest, vector) => {
    const share = dot(rest, vector) / dot(vector, vector);
    return rest.map((value, at) => value - share * vector[at]);
  }, values);
}

function arePolynomials(tables: number[][]): boolean {
  const basis: number[][] = [];
  for (const [across, down] of POWERS) {
    const term = Array.from(
      { length: NODES },
      (_, node) => (node % SIDE - 4) ** Number(across) * (Math.floor(node / SIDE) - 4) ** +down,
    );
    basis.push(remainder(term, basis));
  }
  return tables.map((table) => remainder(table, basis))
    .every((rest) => Math.sqrt(dot(rest, rest) / NODES) < MOST_MISFIT_PIXELS);
}

/** Mirrored exactly about the centre, or each shift depends on its own axis alone. */
function areMadeByFormula(tables: number[][]): boolean {
  const everyNode = (twin: (table: number[], node: number, isDown: boolean) => number): boolean =>
    tables.every((table, at) =>
      table.every((shift, node) => shift === twin(table, node, at % 2 > 0))
    );
  return everyNode((table, node) => -table[NODES - 1 - node]) ||
    everyNode((table, node, isDown) => table[isDown ? node - node % SIDE : node % SIDE]);
}

/** Whether an `rpi.cac` block is one that camtool 0.1.0 calibrated. */
export function hasReversedTables(value: unknown): boolean {
  const block = blockOf(value);
  const tables = tablesOf(block);
  // Whoever made the strength negative has turned the tables round already.
  if (!tables || SIGN_KEY in block || !(Number(block.strength) > 0)) return false;
  return hasDecimals(tables, 3) && !hasDecimals(tables, 2) && !areMadeByFormula(tables) &&
    arePolynomials(tables);
}

/** Whether the tables are a stock file's, or others from Raspberry Pi's tool. */
export function hasRaspberryPiTables(value: unknown): boolean {
  const tables = tablesOf(blockOf(value));
  return tables !== undefined && hasDecimals(tables, 2) && !areMadeByFormula(tables);
}

/** The block with every shift negated, and marked so that this never happens twice. */
export function turnedRound(value: unknown): Block {
  const block = blockOf(value);
  const tables = (tablesOf(block) ?? [])
    .map((table, at) => [ABERRATION_KEYS[at], table.map((shift) => 0 - shift)]);
  return { ...block, ...Object.fromEntries(tables), ...SIGN_MARK };
}
