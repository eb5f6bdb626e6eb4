/** camtool's own stages by name. Each one's code is loaded only when it is used. */

import { CamtoolError } from "../../common/errors.ts";
import { checkBlock } from "../../tuning/load/check_block.ts";
import { error, isError, type Problem } from "../../tuning/load/findings.ts";
import { suggestion } from "../../tuning/load/keys.ts";
import type { BuiltInStages } from "./api.ts";
import type { OwnStage, StageModule } from "./stage.ts";

const MODULES: Record<keyof BuiltInStages, () => Promise<StageModule>> = {
  motion_detect: () => import("./motion_detect.ts"),
  annotate_cv: () => import("./annotate.ts"),
  negate: () => import("./negate.ts"),
  sobel_cv: () => import("./sobel.ts"),
  hdr: () => import("./hdr/stage.ts"),
};

/** rpicam-apps' other stages, with what each needs. */
const UNAVAILABLE: [names: RegExp, need: string][] = [
  [/^hailo_/, "a Hailo accelerator"],
  [/^imx500_/, "the accelerator in an IMX500"],
  [/_tf$/, "a TensorFlow Lite model"],
  [/^face_detect_cv$/, "OpenCV's face model"],
  [/_draw_cv$|^plot_pose_cv$|^object_blur$/, "the results of a model"],
  [/^acoustic_focus$/, "a loudspeaker"],
];

export function unavailableNeedOf(name: string): string | undefined {
  return UNAVAILABLE.find(([names]) => names.test(name))?.[1];
}

function whyUnknown(name: string): string {
  const names = Object.keys(MODULES);
  const need = unavailableNeedOf(name);
  const choices = `. Its stages are ${names.join(", ")}`;
  return need
    ? `needs ${need}, so camtool cannot run it${choices}`
    : `is not a stage that camtool knows${suggestion(name, names) || choices}`;
}

/** `create` is there unless a problem is an error, or the settings turn the stage off. */
export async function checkStage(
  name: string,
  settings: unknown,
): Promise<{ problems: Problem[]; create?(): OwnStage | Promise<OwnStage> }> {
  if (!Object.hasOwn(MODULES, name)) {
    return { problems: [{ ...error([name], whyUnknown(name)), isAboutKey: true }] };
  }
  const module = await MODULES[name as keyof BuiltInStages]();
  const { parameters, problems } = checkBlock(module.SETTINGS, settings, [name]);
  const isOff = /^(0|false)$/.test(`${Object(settings).enabled}`);
  if (isOff || problems.some(isError)) return { problems };
  return { problems, create: () => module.createStage(parameters) };
}

/** For library programs, in which a misspelt key is an error too. */
export async function stageFromSettings(name: string, settings: unknown): Promise<OwnStage> {
  const { problems: [problem], create } = await checkStage(`${name}`, settings);
  if (problem) throw new CamtoolError("usage", problem.message.replace(", and is ignored", ""));
  if (!create) throw new CamtoolError("usage", `${name} cannot be made with enabled off`);
  return await create();
}
