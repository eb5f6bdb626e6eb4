/** A group's plug-ins, which get one frame from every camera each time that they run. */

import { STAND_IN_INSTANTS } from "../../algorithms/group/group_controller.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import type { PluginFrame } from "../plugins/api.ts";
import { type CombinedAnswer, PluginHost } from "../plugins/host.ts";
import type { Cameras } from "../plugins/registered.ts";
import { PluginLink } from "../plugins/link.ts";
import { Barrier } from "./barrier.ts";

class MemberLink extends PluginLink {
  readonly #camera: number;
  barrier?: Barrier<PluginFrame, CombinedAnswer>;

  constructor(host: PluginHost, camera: number) {
    super(host, camera);
    this.#camera = camera;
  }

  override run(frame: PluginFrame): Promise<CombinedAnswer> {
    return this.barrier!.ask(this.#camera, frame);
  }
}

export class GroupPlugins extends PluginHost {
  /** By camera. */
  readonly links: readonly MemberLink[];
  readonly #sensors: () => string[];
  readonly #latest: ({ frame: PluginFrame; instant: number } | undefined)[] = [];
  #instant = 0;

  /** `sensors` is first called when the cameras are open. */
  constructor(
    count: number,
    sensors: () => string[],
    onNotice: NoticeHandler,
    onLog?: NoticeHandler,
  ) {
    super(onNotice, onLog);
    this.#sensors = sensors;
    this.links = Array.from({ length: count }, (_, camera) => new MemberLink(this, camera));
  }

  /** The first camera is configured first, so its tuning holds the plug-ins' blocks. */
  override start(cameras: Cameras): Promise<void> {
    return super.start({ ...cameras, sensors: this.#sensors() });
  }

  /** Call it before the cameras analyse an instant. */
  beginInstant(
    isPresent: readonly boolean[],
    isLate: boolean,
  ): Barrier<PluginFrame, CombinedAnswer> {
    const barrier = new Barrier<PluginFrame, CombinedAnswer>(
      isPresent,
      (all) => this.#decide(all, isLate),
    );
    for (const link of this.links) link.barrier = barrier;
    return barrier;
  }

  #decide(
    frames: (PluginFrame | undefined)[],
    isLate: boolean,
  ): CombinedAnswer[] | Promise<CombinedAnswer[]> {
    const instant = isLate ? this.#instant : ++this.#instant;
    frames.forEach((frame, camera) => frame && (this.#latest[camera] = { frame, instant }));
    if (isLate || !this.isRunning) {
      return frames.map((_, camera) => ({ decisions: this.decisions(camera), metadata: {} }));
    }
    const present = frames.find(Boolean)!;
    const all = frames.map((frame, camera) => frame ?? this.#standIn(camera, present));
    return this.run(all, { waitBudget: this.links[0].waitBudget });
  }

  /** A frame that never changed would pull at the others for ever, so an old one gives way. */
  #standIn(camera: number, present: PluginFrame): PluginFrame {
    const last = this.#latest[camera];
    const parts = Object.keys(this.request(camera) ?? {});
    const isUsable = last && this.#instant - last.instant <= STAND_IN_INSTANTS &&
      parts.every((part) => part in last.frame.statistics);
    return { ...isUsable ? last.frame : present, isStandIn: true };
  }
}
