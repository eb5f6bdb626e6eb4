/** Passes a plug-in's request for statistics to the exposure, white balance and focus meters. */

import { type Rgb, UNIT_GAINS } from "../../../common/numbers.ts";
import type { Heap } from "../memory/heap.ts";
import type { IspConfiguration } from "../../isp.ts";
import type { Address } from "../kernels/link.ts";
import { liftFor } from "../stages/gains.ts";
import type { StatisticsRequest } from "../../statistics.ts";
import { AeMeter } from "./ae_meter.ts";
import { AfMeter } from "./af_meter.ts";
import { AwbMeter } from "./awb_meter.ts";
import { CellReader } from "./cell_reader.ts";
import { linkDetailKernels } from "./kernels.ts";
import { type ShadingPlanes, ShadingStore } from "./shading.ts";
import type { DetailStatistics } from "../../plugin_statistics/types.ts";

/** The gains that the picture gets, where all are raised until none is below 1. */
function pictureGains(gains: Rgb, digitalGain: number, { least }: ShadingPlanes): Rgb {
  const weakest = { r: gains.r * least.r, g: gains.g * least.g, b: gains.b * least.b };
  const lift = Math.max(liftFor(gains), liftFor(weakest));
  const overall = digitalGain * lift;
  return { r: gains.r * overall, g: gains.g * overall, b: gains.b * overall };
}

/** Gathers the on-demand statistics on the calling thread. Each part is set up at its first use. */
export class DetailMeter {
  readonly #reader: CellReader;
  readonly #shading: ShadingStore;
  #ae?: AeMeter;
  #awb?: AwbMeter;
  #af?: AfMeter;

  constructor(heap: Heap, configuration: IspConfiguration) {
    this.#reader = new CellReader(heap, linkDetailKernels(heap.memory), configuration);
    this.#shading = new ShadingStore(heap, configuration.input.order === "MONO");
  }

  measure(frame: Address, request: StatisticsRequest): DetailStatistics {
    const reader = this.#reader, isMono = reader.input.order === "MONO";
    const { detail: { ae, awb, af } = {}, digitalGain = 1 } = request;
    const shading = this.#shading.hold(request.shading);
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
