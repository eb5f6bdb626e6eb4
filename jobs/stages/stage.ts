/** What camtool's own stages can do beyond those of library users, and how each is defined. */

import type * as v from "valibot";
import type { Metadata } from "../../camera/metadata.ts";
import type { PostProcessStage } from "./api.ts";
import type { PrecisePicture } from "./hdr/precise_picture.ts";

export interface OwnStage extends PostProcessStage {
  /** Hears of every frame as it is taken, which may be long before it is developed. */
  noteFrame?(metadata: Metadata): void;
  /** For a stage that makes one still from several frames. */
  readonly merging?: { frameCount: number; toneMap(picture: PrecisePicture): void };
}

/** What the module of each built-in stage exports. */
export interface StageModule<Settings = unknown> {
  SETTINGS: v.GenericSchema<unknown, Settings>;
  createStage(settings: Settings): OwnStage | Promise<OwnStage>;
}
