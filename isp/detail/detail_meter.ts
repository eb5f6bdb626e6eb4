import type { Rgb } from "../../common/numbers.ts";
import type { ShadingGrid } from "../../formats/shot.ts";
import type { Heap } from "../heap.ts";
import type { IspConfiguration } from "../isp.ts";
import type { Address } from "../kernels.ts";
import { leastOf, liftFor, UNIT_GAINS } from "../stages/gains.ts";
import type { StatisticsRequest } from "../statistics.ts";
import { AeMeter } from "./ae_meter.ts";
import { AfMeter } from "./af_meter.ts";
import { AwbMeter } from "./awb_meter.ts";
import { CellReader } from "./cell_reader.ts";
import { linkDetailKernels } from "./kernels.ts";
import type { DetailStatistics } from "./types.ts";

/** The gains that the picture gets, where all are raised until none is below 1. */
function pictureGains(gains: Rgb, digitalGain: number, shading: ShadingGrid | undefined): Rgb {
  const weakest = (colour: keyof Rgb): number =>
    gains[colour] * (shading ? leastOf(shading[colour]) : 1);
  const lift = Math.max(
    liftFor(gains),
    liftFor({ r: weakest("r"), g: weakest("g"), b: weakest("b") }),
  );
  const overall = digitalGain * lift;
  return { r: gains.r * overall, g: gains.g * overall, b: gains.b * overall };
}

/** Gathers the on-demand statistics on the calling thread. Each part is set up at its first use. */
export class DetailMeter {
  readonly #reader: CellReader;
  #ae?: AeMeter;
  #awb?: AwbMeter;
  #af?: AfMeter;

  constructor(heap: Heap, configuration: IspConfiguration) {
    this.#reader = new CellReader(heap, linkDetailKernels(heap.memory), configuration);
  }

  measure(frame: Address, request: StatisticsRequest): DetailStatistics {
    const reader = this.#reader, isMono = reader.input.order === "MONO";
    const { detail: { ae, awb, af } = {}, shading: given, digitalGain = 1 } = request;
    const shading = given && isMono ? { ...given, r: given.g, b: given.g } : given;
    const statistics: DetailStatistics = {};
    reader.startFrame(frame, request);
    if (ae) {
      const gains = pictureGains(isMono ? UNIT_GAINS : request.colourGains, digitalGain, shading);
      statistics.ae = (this.#ae ??= new AeMeter(reader)).measure(ae, gains, shading);
    }
    if (awb) statistics.awb = (this.#awb ??= new AwbMeter(reader)).measure(awb, shading);
    if (af) statistics.af = (this.#af ??= new AfMeter(reader)).measure(af);
    return statistics;
  }
}
