/** What the cameras of a group share while they analyse one instant. */

import type { GroupController } from "../../algorithms/group/group_controller.ts";
import type { GroupSurvey, Guidance } from "../../algorithms/group/guidance.ts";
import type { CameraSession } from "../camera.ts";
import type { CapturedFrame } from "../frame.ts";
import type { CameraHooks } from "../hooks.ts";
import { Barrier } from "./barrier.ts";
import type { Instant } from "./matcher.ts";
import type { GroupPlugins } from "./plugins.ts";

export class GroupExchange {
  #builtIn?: Barrier<GroupSurvey, Guidance | undefined>;

  constructor(readonly plugins: GroupPlugins) {}

  hooksOf(camera: number): CameraHooks {
    const { links } = this.plugins;
    return {
      plugins: links[camera],
      placeInGroup: { camera, count: links.length },
      askGroup: (survey) => this.#builtIn!.ask(camera, survey()),
    };
  }

  /** The cameras measure side by side, and meet twice: for the built-in algorithms, then plug-ins. */
  analyse(
    cameras: readonly CameraSession[],
    { frames, isLate }: Instant,
    controller: GroupController,
  ): Promise<(CapturedFrame | undefined)[]> {
    const isPresent = frames.map(Boolean);
    const builtIn = this.#builtIn = new Barrier<GroupSurvey, Guidance | undefined>(
      isPresent,
      (surveys) => controller.decide(surveys, isLate),
    );
    const custom = this.plugins.beginInstant(isPresent, isLate);
    return Promise.all(frames.map(async (frame, at) => {
      try {
        return frame && await cameras[at].analyse(frame);
      } finally {
        builtIn.leave(at);
        custom.leave(at);
      }
    }));
  }
}
