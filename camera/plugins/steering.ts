/** One camera's link to the plug-ins, which may be its own or its group's. */

import type { Controls } from "../../algorithms/controls.ts";
import type { Decisions, FrameState } from "../../algorithms/custom/types.ts";
import type { DetailRequest, DetailStatistics } from "../../isp/plugin_statistics/types.ts";
import type { SourceFrame } from "../../sources/source.ts";
import type { PluginFrame } from "./api.ts";
import type { Patience } from "./deadline.ts";
import type { PluginHost, Steer } from "./host.ts";

export class Steering {
  readonly host: PluginHost;
  /** Set for a live camera. */
  patience?: Patience;
  readonly #camera: number;
  readonly #controls: Controls = {};

  /** `camera` is its place among the host's cameras. */
  constructor(host: PluginHost, camera = 0) {
    this.host = host;
    this.#camera = camera;
  }

  get request(): DetailRequest | undefined {
    return this.host.request(this.#camera);
  }

  get decisions(): Decisions {
    return this.host.decisions(this.#camera);
  }

  noteControls(controls: Controls): void {
    const given = Object.entries(controls).filter(([, value]) => value !== undefined);
    Object.assign(this.#controls, structuredClone(Object.fromEntries(given)));
  }

  /** The frame as plug-ins see it. Call it once for each frame. */
  frameOf(state: FrameState, sequence: number, statistics: DetailStatistics = {}): PluginFrame {
    const controls = { ...this.#controls };
    delete this.#controls.AfTrigger;
    return { ...state, sequence, statistics, controls };
  }

  /** Runs the plug-ins of a camera on its own. */
  async steer(frame: PluginFrame, { pluginLag: lag }: SourceFrame): Promise<Steer> {
    if (!this.host.isRunning) return { decisions: {}, metadata: {} };
    const [steer] = await this.host.run([frame], { patience: this.patience, lag });
    return steer;
  }
}
