/** A group's plug-ins, which get one frame from every camera each time that they run. */

import { STAND_IN_INSTANTS } from "../../algorithms/group/group_controller.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import type { PluginFrame } from "../plugins/api.ts";
import { PluginHost, type Steer } from "../plugins/host.ts";
import type { Cameras } from "../plugins/registered.ts";
import { Steering } from "../plugins/steering.ts";
import { Meeting } from "./meeting.ts";

class MemberSteering extends Steering {
  readonly #camera: number;
  meeting?: Meeting<PluginFrame, Steer>;

  constructor(host: PluginHost, camera: number) {
    super(host, camera);
    this.#camera = camera;
  }

  override steer(frame: PluginFrame): Promise<Steer> {
    return this.meeting!.ask(this.#camera, frame);
  }
}

export class GroupPlugins extends PluginHost {
  /** By camera. */
  readonly steerings: readonly MemberSteering[];
  readonly #sensors: readonly string[];
  readonly #latest: ({ frame: PluginFrame; instant: number } | undefined)[] = [];
  #instant = 0;

  constructor(sensors: readonly string[], onNotice: NoticeHandler, onLog?: NoticeHandler) {
    super(onNotice, onLog);
    this.#sensors = sensors;
    this.steerings = sensors.map((_, camera) => new MemberSteering(this, camera));
  }

  /** The first camera is configured first, so its tuning holds the plug-ins' blocks. */
  override start(cameras: Cameras): Promise<void> {
    return super.start({ ...cameras, sensors: this.#sensors });
  }

  /** Call it before the cameras analyse an instant. */
  convene(isPresent: readonly boolean[], isLate: boolean): Meeting<PluginFrame, Steer> {
    const meeting = new Meeting<PluginFrame, Steer>(isPresent, (all) => this.#decide(all, isLate));
    for (const steering of this.steerings) steering.meeting = meeting;
    return meeting;
  }

  #decide(frames: (PluginFrame | undefined)[], isLate: boolean): Steer[] | Promise<Steer[]> {
    const instant = isLate ? this.#instant : ++this.#instant;
    frames.forEach((frame, camera) => frame && (this.#latest[camera] = { frame, instant }));
    if (isLate || !this.isRunning) {
      return frames.map((_, camera) => ({ decisions: this.decisions(camera), metadata: {} }));
    }
    const present = frames.find(Boolean)!;
    const all = frames.map((frame, camera) => frame ?? this.#standIn(camera, present));
    return this.run(all, { patience: this.steerings[0].patience });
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
