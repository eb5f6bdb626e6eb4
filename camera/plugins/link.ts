/** One camera's link to the plug-ins, which may be its own or its group's. */

import type { Controls } from "../../algorithms/controls.ts";
import type { Decisions, FrameState } from "../../algorithms/custom/types.ts";
import type { DetailRequest, DetailStatistics } from "../../isp/plugin_statistics/types.ts";
import type { PluginFrame } from "./api.ts";
import type { WaitBudget } from "./deadline.ts";
import type { CombinedAnswer, PluginHost, Timing } from "./host.ts";

export class PluginLink {
  readonly host: PluginHost;
  /** Set for a live camera. */
  waitBudget?: WaitBudget;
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
  async run(frame: PluginFrame, lag?: Timing["lag"]): Promise<CombinedAnswer> {
    if (!this.host.isRunning) return { decisions: {}, metadata: {} };
    const [answer] = await this.host.run([frame], { waitBudget: this.waitBudget, lag });
    return answer;
  }
}
