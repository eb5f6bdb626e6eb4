/** Lens shading: calibrated tables for the light's temperature, and an adaptive touch on top. */

import type { ShadingGrid } from "../../formats/shot.ts";
import type { ColourZones } from "../../isp/statistics.ts";
import {
  type Algorithm,
  defineAlgorithm,
  type Environment,
  type Frame,
  type Measurements,
  relativeChange,
} from "../algorithm.ts";
import { Pacing } from "../pacing.ts";
import type { FrameResults } from "../results.ts";
import type { CameraMode } from "../sensor.ts";
import { ALSC_SCHEMAS, type AlscParameters, ZONE_GRID } from "./schema.ts";
import { ShadingSolver } from "./solver.ts";
import { blend, type ColourTables, ModeTables } from "./tables.ts";

/** A longer solve goes on in the following frames, so that no frame pays for all of it. */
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
  readonly #pacing: Pacing;
  #temperatureK: number;
  #mode?: CameraMode;
  #tables!: ModeTables;
  #solvers!: Record<"r" | "b", ShadingSolver>;
  /** The calibrated tables of the solve that is under way. */
  #solvingFor?: ColourTables;
  #current!: ShadingGrid;
  #goal!: ShadingGrid;

  constructor(parameters: AlscParameters, environment: Environment) {
    this.#parameters = parameters;
    this.#environment = environment;
    this.#pacing = new Pacing(parameters, "processed");
    this.#temperatureK = parameters.default_ct;
  }

  configure(mode: CameraMode, results: FrameResults): void {
    const parameters = this.#parameters;
    const { target, compat, shared } = this.#environment;
    const grid = ZONE_GRID[target];
    this.#temperatureK = results.awb?.temperatureK ?? this.#temperatureK;
    this.#tables = new ModeTables(parameters, grid, mode);
    this.#solvingFor = undefined;
    const startsAfresh = !this.#mode || !showsSameView(this.#mode, mode);
    if (startsAfresh) {
      this.#solvers = {
        r: new ShadingSolver(grid, parameters, parameters.sigma_Cr ?? parameters.sigma),
        b: new ShadingSolver(grid, parameters, parameters.sigma_Cb ?? parameters.sigma),
      };
      this.#pacing.solveNext();
    }
    if (startsAfresh || !compat) {
      this.#current = this.#goal = this.#combine(this.#tables.colourAt(this.#temperatureK));
    }
    this.#mode = mode;
    results.shading = this.#current;
    // libcamera's first white balance on pisp goes without, and is far out for one frame.
    if (!compat) shared.shading = this.#current;
  }

  prepare({ results }: Frame): void {
    const speed = this.#pacing.nextSpeed();
    const [from, to] = [this.#current, this.#goal];
    const toward = (channel: "r" | "g" | "b"): ArrayLike<number> =>
      from[channel] === to[channel] ? to[channel] : blend(from[channel], to[channel], speed);
    this.#current = speed === 1 || from === to
      ? to
      : { ...to, r: toward("r"), g: toward("g"), b: toward("b") };
    results.shading = this.#environment.shared.shading = this.#current;
  }

  process({ results }: Frame, { statistics }: Measurements): void {
    const { compat, fastConvergence, shared } = this.#environment;
    // On pisp this frame has no white balance yet, so libcamera's tables never leave the first.
    const temperatureK = (compat ? results.awb : shared.awb)?.temperatureK ?? this.#temperatureK;
    if (fastConvergence && relativeChange(temperatureK, this.#temperatureK) > LARGE_CHANGE) {
      this.#pacing.hurry();
    }
    if (this.#pacing.nextIsSolve()) {
      this.#temperatureK = temperatureK;
      this.#solvingFor = this.#tables.colourAt(temperatureK);
      this.#beginSolve(statistics.zones, this.#solvingFor);
    }
    if (!this.#solvingFor) return;
    const budget = compat ? Infinity : ITERATIONS_PER_FRAME;
    const finished = [this.#solvers.r.advance(budget), this.#solvers.b.advance(budget)];
    // Every iterate is a usable answer, so the goal need not wait for the last.
    this.#goal = this.#combine(this.#solvingFor);
    if (finished.every(Boolean)) this.#solvingFor = undefined;
  }

  #combine(calibrated: ColourTables): ShadingGrid {
    return this.#tables.combine(calibrated, { r: this.#solvers.r.gains, b: this.#solvers.b.gains });
  }

  #beginSolve(zones: ColourZones, calibrated: ColourTables): void {
    const { min_count, min_G } = this.#parameters;
    const applied = this.#environment.target === "bcm2835" ? this.#current : undefined;
    const redRatios = new Float64Array(zones.count.length);
    const blueRatios = new Float64Array(zones.count.length);
    for (let zone = 0; zone < redRatios.length; zone++) {
      const count = zones.count[zone];
      const red = applied ? Math.floor(zones.r[zone] / applied.r[zone]) : zones.r[zone];
      const green = applied ? Math.floor(zones.g[zone] / applied.g[zone]) : zones.g[zone];
      const blue = applied ? Math.floor(zones.b[zone] / applied.b[zone]) : zones.b[zone];
      if (count <= min_count || Math.floor(Math.min(red, green, blue) / count) <= min_G) continue;
      redRatios[zone] = red / green * calibrated.r[zone];
      blueRatios[zone] = blue / green * calibrated.b[zone];
    }
    this.#solvers.r.begin(redRatios);
    this.#solvers.b.begin(blueRatios);
  }
}

export const alscAlgorithm = defineAlgorithm({
  name: "rpi.alsc",
  reads: ["awb"],
  writes: ["shading"],
  schema: (target) => ALSC_SCHEMAS[target],
  create: (parameters, environment) => new Alsc(parameters, environment),
});
