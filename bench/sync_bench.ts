/** How far apart synchronised frames truly begin, under camtool's control law and libcamera's. */

import { LINE_TIME_US } from "../sources/sim/sensor.ts";
import type { Row } from "./report.ts";
import { runProcesses, trueErrorsUs } from "./sync/processes.ts";
import { type ClientSetup, runClient, runServer } from "./sync/rig.ts";

const TARGET_US = LINE_TIME_US + 10;
const FPS = 30;
const MOST_COUNTED_US = 40_000;

/** Counts errors by the tenth of a microsecond, as there can be ten million of them. */
class Errors {
  readonly #counts = new Uint32Array(10 * MOST_COUNTED_US + 1);
  #total = 0;

  add(errorUs: number): void {
    this.#counts[Math.min(Math.round(10 * Math.abs(errorUs)), this.#counts.length - 1)]++;
    this.#total++;
  }

  quantileUs(share: number): number {
    let seen = 0;
    return this.#counts.findIndex((count) => (seen += count) >= share * this.#total) / 10;
  }

  toString(): string {
    if (!this.#total) throw new Error("no client became ready");
    return [0.5, 0.99, 1].map((share) => this.quantileUs(share))
      .map((us) => us < MOST_COUNTED_US ? us.toFixed(1) : `over ${MOST_COUNTED_US}`).join(" / ");
  }
}

function row(measure: string, ours: Errors, theirs: Errors, hasTarget = true): Row {
  return {
    measure: `${measure}: median / 99th percentile / worst`,
    result: `${ours} µs; libcamera's law ${theirs} µs`,
    ...hasTarget && {
      target: `99th under ${TARGET_US.toFixed(1)} µs`,
      met: ours.quantileUs(0.99) < TARGET_US,
    },
  };
}

/** Counts after each client's first lock, so that neither law is charged for finding the server. */
function simulate(
  clientCount: number,
  seconds: number,
  setup: Partial<ClientSetup>,
  serverCompat = setup.compat,
): Errors {
  const errors = new Errors();
  const server = runServer({ seed: 0, ppm: 50, compat: serverCompat }, seconds * FPS);
  for (let seed = 1; seed <= clientCount; seed++) {
    let hasLocked = false;
    for (const frame of runClient({ ...setup, seed, blanksBefore: seed % 2 === 0 }, server)) {
      if (hasLocked) errors.add(frame.trueErrorUs);
      hasLocked ||= frame.state === "locked" && frame.isReady;
    }
  }
  return errors;
}

function compare(count: number, seconds: number, setup: Partial<ClientSetup>): [Errors, Errors] {
  return [simulate(count, seconds, setup), simulate(count, seconds, { ...setup, compat: true })];
}

async function measureProcesses(more: string[]): Promise<Errors> {
  const runs = await runProcesses(30, more);
  const failed = runs.find(({ code }) => code !== 0);
  if (failed) throw new Error(failed.stderr);
  const errors = new Errors();
  for (const errorUs of trueErrorsUs(runs)) errors.add(errorUs);
  return errors;
}

export async function run(): Promise<Row[]> {
  const [ours, theirs] = compare(20, 300, {});
  const rows = [
    row("100 clients, 1 hour, 30% loss", ...compare(100, 3600, { loss: 0.3 })),
    row("20 clients, 5 min, no loss", ours, theirs),
    row("The same, exposure filling the frame", ...compare(20, 300, { exposureUs: 1e6 })),
    row("The same, least adjustment 50 µs", ...compare(20, 300, { leastUs: 50 }), false),
    row("The same, libcamera's server", simulate(20, 300, {}, true), theirs, false),
  ];
  const measure = "4 processes, 30 s, 30% loss, 5 s partition";
  if (Deno.uid() !== 0) return [...rows, { measure, result: "not measured: it needs root" }];
  return [...rows, row(measure, await measureProcesses([]), await measureProcesses(["--compat"]))];
}
