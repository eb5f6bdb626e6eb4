/** Gathers the statistics that the built-in algorithms use, from a sample of a raw frame's rows. */

import type { Size } from "../../../common/geometry.ts";
import { UNIT_GAINS } from "../../../common/numbers.ts";
import { CHANNEL_OF_SITE } from "../../../formats/raw_format.ts";
import { SITE_PLANES, StageContext } from "../stages/stage_context.ts";
import type { Heap } from "../memory/heap.ts";
import type { IspConfiguration } from "../../isp.ts";
import type { Address, IspKernels } from "../kernels/link.ts";
import { PITCH } from "../kernels/layout.ts";
import { LevelsPlanner } from "../stages/levels.ts";
import { MOSAIC_PLANES, Scratch } from "../memory/rows.ts";
import { GainsPlanner, gainsStage, greyShading } from "../stages/gains.ts";
import { lineReader } from "../stages/unpack.ts";
import type { Statistics, StatisticsRequest, Target } from "../../statistics.ts";
import { type ColumnWindow, windowFor } from "../memory/window.ts";
import { CellMeter } from "./cell_meter.ts";
import { type MeasuredRows, ZoneMeter } from "./zone_meter.ts";

/** A raw row, a linear row and two rows of gains. */
const SCRATCH_PLANES = 4 * MOSAIC_PLANES;
/** The focus figures look one cell to each side. */
const MARGIN = 4;

/**
 * Gathers statistics on the calling thread. It reads so few rows that handing the work to another
 * thread would take as long as doing it.
 */
export class StatisticsMeter {
  readonly #cells: Size;
  readonly #window: ColumnWindow;
  readonly #scratch: Scratch;
  readonly #levels: LevelsPlanner;
  readonly #gains: GainsPlanner;
  readonly #zoneMeters: Partial<Record<Target, ZoneMeter>> = {};
  #cellMeter?: CellMeter;

  constructor(
    private readonly heap: Heap,
    private readonly kernels: IspKernels,
    private readonly configuration: IspConfiguration,
  ) {
    const { input } = configuration;
    this.#cells = { width: input.width >> 1, height: input.height >> 1 };
    // These cells start at the frame's corner, whatever its Bayer order.
    this.#window = { ...windowFor(input, [{ ...input, x: 0, y: 0 }], MARGIN), redX: 0, redY: 0 };
    this.#scratch = new Scratch(heap.allocate(SCRATCH_PLANES * PITCH), SCRATCH_PLANES);
    this.#levels = new LevelsPlanner(heap, configuration);
    this.#gains = new GainsPlanner(heap);
  }

  measure(frame: Address, given: StatisticsRequest): Statistics {
    const { heap, kernels } = this;
    const request = this.configuration.input.order === "MONO" ? withoutColour(given) : given;
    const { target } = request;
    const zones = this.#zoneMeters[target] ??= new ZoneMeter(heap, kernels, this.#cells, target);
    const statistics = zones.measure(this.#rowsOf(frame, request), request);
    if (!request.wantCells) return statistics;
    this.#cellMeter ??= new CellMeter(heap, kernels, this.#cells);
    return { ...statistics, cells: this.#cellMeter.measure(this.#rowsOf(frame, request)) };
  }

  #rowsOf(frame: Address, request: StatisticsRequest): MeasuredRows {
    const { input } = this.configuration;
    const context = new StageContext(this.kernels, this.#scratch, input, this.#window);
    const levels = this.#levels.plan(request.blackLevels, request.decompand);
    const shading = request.target === "bcm2835" ? request.shading : undefined;
    const unit = { gains: UNIT_GAINS, overall: 1, ceilings: UNIT_GAINS };
    const gains = this.#gains.plan({ ...levels, ...unit, shading });
    const applyGains = gainsStage(context, gains);
    const read = lineReader(context, { frame, decompandTable: levels.decompandTable });
    const raw = this.#scratch.planes("raw", MOSAIC_PLANES);
    const linear = this.#scratch.planes("linear", MOSAIC_PLANES);
    const plane = (site: number): Address => raw + SITE_PLANES[CHANNEL_OF_SITE[input.order][site]];
    return {
      raw: raw + MARGIN,
      linear: linear + MARGIN,
      rawBlack: gains.sites[1].black,
      load(row) {
        read(2 * row, plane(0), plane(1));
        read(2 * row + 1, plane(2), plane(3));
        applyGains(row, linear, raw);
      },
    };
  }
}

function withoutColour(request: StatisticsRequest): StatisticsRequest {
  const { shading } = request;
  return { ...request, colourGains: UNIT_GAINS, shading: shading && greyShading(shading) };
}
