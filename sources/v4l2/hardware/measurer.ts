/** The main thread's side of a Pi 5's front end: it writes the configs, and reads the statistics. */

import type { RawFormat } from "../../../formats/raw_format.ts";
import { levelStretch } from "../../../isp/hardware/pisp/blocks.ts";
import { type PispImage, rawFourcc } from "../../../isp/hardware/pisp/formats.ts";
import {
  readFrontEndStatistics,
  writeFrontEndConfig,
} from "../../../isp/hardware/pisp/front_end.ts";
import type { StatisticsRequest } from "../../../isp/statistics.ts";
import type { FrontEndMeasurement } from "../../hardware.ts";
import {
  configOf,
  type FrontEndExchange,
  newExchange,
  statisticsOf,
} from "../front_end/exchange.ts";

/** Bounds the requests that are kept while no frames are taken. */
const MAX_KEPT_REQUESTS = 256;

export function pispImageOf({ width, height, strideBytes, order, packing }: RawFormat): PispImage {
  return { width, height, strideBytes, fourcc: rawFourcc(order, packing === "comp1") };
}

export class Measurer {
  readonly exchange: FrontEndExchange;
  readonly #image: PispImage;
  /** By the number of their configs, oldest first. */
  readonly #requests = new Map<number, StatisticsRequest>();
  #lastId = 0;

  constructor(format: RawFormat, slotCount: number) {
    this.#image = pispImageOf(format);
    this.exchange = newExchange(slotCount);
  }

  measureAs(request: StatisticsRequest): void {
    const id = this.#lastId + 1;
    const config = configOf(this.exchange, id);
    writeFrontEndConfig(config, this.#image, request, {
      keepsBlackLevels: true,
      stretchesLevels: true,
    });
    this.#requests.set(id, request);
    this.#requests.delete(id - MAX_KEPT_REQUESTS);
    Atomics.store(this.exchange.latestId, 0, this.#lastId = id);
  }

  /** Frames come in the order of their configs, so earlier requests are forgotten. */
  measurementOf(slot: number, configId: number): FrontEndMeasurement | undefined {
    for (const id of this.#requests.keys()) {
      if (id >= configId) break;
      this.#requests.delete(id);
    }
    const request = this.#requests.get(configId);
    if (!request) return undefined;
    const bytes = statisticsOf(this.exchange, slot);
    return { request, statistics: readFrontEndStatistics(bytes, levelStretch(request)) };
  }
}
