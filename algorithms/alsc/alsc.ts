/** Lens shading: calibrated tables for the light's temperature, and an adaptive touch on top. */

import type { ShadingGrid } from "../../formats/shot.ts";
import type { ColourZones } from "../../isp/statistics.ts";
import {
  type Algorithm,
  type AlgorithmFrame,
  defineAlgorithm,
  type Environment,
  type FrameMeasurements,
} from "../algorithm.ts";
import { relativeChange } from "../relative_change.ts";
import { SolveSchedule } from "../solve_schedule.ts";
import type { FrameResults } from "../results.ts";
import type { CameraMode } from "../sensor.ts";
import { ALSC_SCHEMAS, type AlscParameters, ZONE_GRID } from "./schema.ts";
import { ShadingSolver } from "./solver.ts";
import { blend, type ColourTables, ModeTables } from "./tables.ts";

/** Red and blue take turns at this many, so that no frame pays for a whole solve. */
const ITERATIONS_PER_FRAME = 6;
/** A change of temperature that the tables follow at once under fast convergence. */
const LARGE_CHANGE = 0.05;

/** Whether what was learnt of the shading in one mode still fits in the other. */
function showsSameView(first: CameraMode, second: CameraMode): boolean {
  const edges = ({ crop, sensorSize: { width, height } }: CameraMode): number[] => [
    crop.x / width,
    (crop.x + crop.width) / width,
    crop.y / height,
    (crop.y + crop.height) / height,
  ];
  return first.hflip === second.hflip && first.vflip === second.vflip &&
    edges(first).every((edge, index) => Math.abs(edge - edges(second)[index]) <= 1 / 16);
}

class Alsc implements Algorithm {
  readonly #parameters: AlscParameters;
  readonly #environment: Environment;
  readonly #schedule: SolveSchedule;
  #temperatureK: number;
  #mode?: CameraMode;
  #tables!: ModeTables;
  #solvers!: Record<"r" | "b", ShadingSolver>;
  /** The solve that is under way, and how far each colour has got. */
  #solve?: { calibrated: ColourTables } & Record<"r" | "b", "due" | "running" | "done">;
  #colourInTurn: "r" | "b" = "b";
  #current!: ShadingGrid;
  #goal!: ShadingGrid;

  constructor(parameters: AlscParameters, environment: Environment) {
    this.#parameters = parameters;
    this.#environment = environment;
    this.#schedule = new SolveSchedule(parameters, "processed");
    this.#temperatureK = parameters.default_ct;
  }

  /** The new tables are faded in, at the tuning's speed. */
  hurry(): void {
    this.#schedule.hurry();
  }

  inherit(last: Algorithm): void {
    if (!(last instanceof Alsc)) return;
    this.#schedule.inherit(last.#schedule);
    this.#schedule.solveNext();
    this.#current = this.#environment.shared.shading = last.#current;
  }

  configure(mode: CameraMode, results: FrameResults): void {
    const parameters = this.#parameters;
    const { target, compat, shared } = this.#environment;
    const grid = ZONE_GRID[target];
    this.#temperatureK = results.awb?.temperatureK ?? this.#temperatureK;
    this.#tables = new ModeTables(parameters, grid, mode);
    this.#solve = undefined;
    const startsAfresh = !this.#mode || !showsSameView(this.#mode, mode);
    if (startsAfresh) {
      this.#solvers = {
        r: new ShadingSolver(grid, parameters, parameters.sigma_Cr ?? parameters.sigma),
        b: new ShadingSolver(grid, parameters, parameters.sigma_Cb ?? parameters.sigma),
      };
      this.#schedule.solveNext();
    }
    if (startsAfresh || !compat) {
      this.#current = this.#goal = this.#combine(this.#tables.colourAt(this.#temperatureK));
    }
    this.#mode = mode;
    results.shading = this.#current;
    // libcamera's first white balance on pisp goes without, and is far out for one frame.
    if (!compat) shared.shading = this.#current;
  }

  prepare({ results }: AlgorithmFrame): void {
    const speed = this.#schedule.nextSpeed();
    const [from, to] = [this.#current, this.#goal];
    const toward = (channel: "r" | "g" | "b"): ArrayLike<number> =>
      from[channel] === to[channel] ? to[channel] : blend(from[channel], to[channel], speed);
    this.#current = speed === 1 || from === to
      ? to
      : { ...to, r: toward("r"), g: toward("g"), b: toward("b") };
    results.shading = this.#environment.shared.shading = this.#current;
  }

  process({ results }: AlgorithmFrame, { statistics }: FrameMeasurements): void {
    const { compat, fastConvergence, shared } = this.#environment;
    // On pisp this frame has no white balance yet, so libcamera's tables never leave the first.
    const temperatureK = (compat ? results.awb : shared.awb)?.temperatureK ?? this.#temperatureK;
    if (fastConvergence && relativeChange(temperatureK, this.#temperatureK) > LARGE_CHANGE) {
      this.#schedule.hurry();
    }
    if (this.#schedule.nextIsSolve()) {
      this.#temperatureK = temperatureK;
      this.#solve = { calibrated: this.#tables.colourAt(temperatureK), r: "due", b: "due" };
    }
    const solve = this.#solve;
    if (!solve) return;
    this.#colourInTurn = this.#colourInTurn === "r" ? "b" : "r";
    for (const colour of compat ? ["r", "b"] as const : [this.#colourInTurn]) {
      const solver = this.#solvers[colour];
      if (solve[colour] === "due") {
        solver.begin(this.#ratios(statistics.zones, colour, solve.calibrated[colour]));
      }
      solve[colour] = solver.advance(compat ? Infinity : ITERATIONS_PER_FRAME) ? "done" : "running";
    }
    // Every iterate is a usable answer, so the goal need not wait for the last.
    this.#goal = this.#combine(solve.calibrated);
    if (solve.r === "done" && solve.b === "done") this.#solve = undefined;
  }

  #combine(calibrated: ColourTables): ShadingGrid {
    return this.#tables.combine(calibrated, { r: this.#solvers.r.gains, b: this.#solvers.b.gains });
  }

  /** Each zone's ratio of a colour to green under the calibrated table alone; 0 if unusable. */
  #ratios(zones: ColourZones, colour: "r" | "b", calibrated: Float64Array): Float64Array {
    const { min_count, min_G } = this.#parameters;
    const applied = this.#environment.target === "bcm2835" ? this.#current : undefined;
    const ratios = new Float64Array(zones.count.length);
    for (let zone = 0; zone < ratios.length; zone++) {
      const count = zones.count[zone];
      const red = applied ? Math.floor(zones.r[zone] / applied.r[zone]) : zones.r[zone];
      const green = applied ? Math.floor(zones.g[zone] / applied.g[zone]) : zones.g[zone];
      const blue = applied ? Math.floor(zones.b[zone] / applied.b[zone]) : zones.b[zone];
      if (count <= min_count || Math.floor(Math.min(red, green, blue) / count) <= min_G) continue;
      ratios[zone] = (colour === "r" ? red : blue) / green * calibrated[zone];
    }
    return ratios;
  }
}

export const alscAlgorithm = defineAlgorithm({
  name: "rpi.alsc",
  reads: ["awb"],
  writes: ["shading"],
  schema: (target) => ALSC_SCHEMAS[target],
  create: (parameters, environment) => new Alsc(parameters, environment),
});
