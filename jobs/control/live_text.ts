/** The text on a running camera's pictures, whether or not its post-processing has a stage for it. */

import type { CameraSession } from "../../camera/camera.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import type { AnnotateStage } from "../stages/api.ts";
import { stageFromSettings } from "../stages/built_in.ts";
import { drawOn, stageFrameOf } from "../stages/post_processor.ts";
import type { OwnStage } from "../stages/stage.ts";

/** Adds a stage that is drawn after all others, from the next frame for as long as the camera is open. */
export async function addTextStage(
  camera: CameraSession,
  onNotice: NoticeHandler,
): Promise<AnnotateStage & OwnStage> {
  const stage = await stageFromSettings("annotate_cv", { text: "" }) as AnnotateStage & OwnStage;
  stage.start?.({ onNotice });
  camera.addFrameHooks({
    afterAnalysis(parts) {
      const [{ analysis }, frame] = [parts, stageFrameOf(parts)];
      stage.noteFrame!(parts.metadata);
      return {
        ...analysis,
        develop: (options) => drawOn(analysis.develop(options), [stage], frame),
        developCopy: (bytes) => drawOn(analysis.developCopy(bytes), [stage], frame),
      };
    },
  });
  return stage;
}
