/** The stages that a library program gives to `start`. */

import { checkOption, checkWhole } from "../../common/check_option.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import type { PostProcessStage } from "../stages/api.ts";
import { type LoresWish, PostProcessor } from "../stages/post_processor.ts";
import type { StartOptions } from "./api.ts";

function isStage(stage: PostProcessStage): boolean {
  const hooks = [stage.inspect, stage.draw].filter((hook) => hook !== undefined);
  return typeof stage.name === "string" && stage.name !== "" &&
    (hooks.length > 0 || "merging" in stage) && hooks.every((hook) => typeof hook === "function");
}

export async function postProcessorOf(
  { postProcess = [], pictures }: StartOptions,
  onNotice: NoticeHandler,
): Promise<PostProcessor | undefined> {
  checkOption("postProcess", postProcess, Array.isArray, "a list of stages and files");
  const stages: PostProcessStage[] = [];
  let lores: LoresWish | undefined;
  for (const entry of postProcess) {
    if (typeof entry === "string") {
      const file = await (await import("../stages/stage_file.ts")).loadStageFile(entry, onNotice);
      stages.push(...file.stages);
      lores ??= file.lores;
      continue;
    }
    checkOption("A stage", entry ?? null, isStage, "an object with a name, and inspect or draw");
    checkWhole(`The framePeriod of ${entry.name}`, entry.framePeriod, 1, Number.MAX_SAFE_INTEGER);
    stages.push(entry);
  }
  if (stages.length === 0) return undefined;
  if (pictures?.length === 0) {
    throw new CamtoolError("usage", "postProcess needs a picture, but pictures is empty");
  }
  return new PostProcessor(stages, lores, onNotice);
}
