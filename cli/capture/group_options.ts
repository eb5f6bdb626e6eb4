/** A repeated `--camera`: each camera's own options and files, and opening them together. */

import { resolve } from "node:path";
import { type Rig, soloRig } from "../../camera/rig.ts";
import { nameForCamera, numberedName } from "../../formats/file_name.ts";
import { shownName } from "../../formats/video/addresses.ts";
import { cameraOptionsOf, type CaptureValues, openChosenCamera } from "./camera_options.ts";
import { attachPostProcessors, loadPostProcessors } from "./post_processing.ts";
import { noteUnused, usageError } from "../options/option.ts";
import { PER_CAMERA } from "../options/parse.ts";
import { checkApart, inputsOf, protectInputs } from "../options/output_checks.ts";
import { plural, warn } from "../terminal/messages.ts";

const FILE_OPTIONS = [
  "output",
  "metadata",
  "save-pts",
  "latest",
  "copy-output",
  "lores-output",
  "motion-clip",
] as const;

type GroupValues = CaptureValues & Partial<Record<"sync" | typeof FILE_OPTIONS[number], string>>;

/** Takes each camera's name for one kind of file. */
export function checkDistinct(option: string, names: readonly (string | undefined)[]): void {
  const paths = names.flatMap((name) => name && name !== "/dev/null" ? [resolve(name)] : []);
  if (new Set(paths).size === paths.length) return;
  if (names.includes("-")) {
    throw usageError(`${option} cannot be - with several cameras. Give a name with %c in it`);
  }
  throw usageError(
    `${option} would have two cameras write to ${
      shownName(names[0] ?? "")
    }. Put %c in the name, for each ` +
      "camera's number",
  );
}

function checkGroup(values: GroupValues, each: readonly GroupValues[]): void {
  if (values.sync) throw usageError("--sync cannot go with several cameras. Run one command each");
  if (values.framerate === 0) {
    throw usageError("Several cameras need one fixed rate, so --framerate cannot be 0");
  }
  for (const name of FILE_OPTIONS) checkDistinct(`--${name}`, each.map((own) => own[name]));
}

/** The options as each camera would have had them alone. */
export function valuesForEachCamera<V extends GroupValues>(values: V): V[] {
  const lists = (values as { [PER_CAMERA]?: Record<string, unknown[]> })[PER_CAMERA] ?? {};
  const count = lists.camera?.length ?? 1;
  for (const [name, { length }] of Object.entries(lists)) {
    if (count === 1 || length === 1 || length === count) continue;
    throw usageError(
      `--${name} is given ${length} times for ${plural(count, "camera")}. Give one for all, or ` +
        "one each in the same order",
    );
  }
  const each = Array.from({ length: count }, (_, camera): V => {
    const own = Object.entries(lists).filter(([, { length }]) => length === count)
      .map(([name, list]) => [name, list[camera]]);
    const files = FILE_OPTIONS.flatMap((name) => {
      const pattern = values[name];
      return pattern === undefined ? [] : [[name, nameForCamera(pattern, camera)]];
    });
    return { ...values, ...Object.fromEntries([...own, ...files]) };
  });
  if (count > 1) checkGroup(values, each);
  else noteUnused(values, ["separate"], "there is only one camera");
  const names = each.flatMap((own) => FILE_OPTIONS.map((name) => own[name]));
  const checkNotInput = protectInputs(each.flatMap(inputsOf));
  checkApart(names);
  for (const name of names) if (name) checkNotInput(numberedName(name, 0));
  return each;
}

/** What goes before a message about one of the cameras. */
export function labelOf(camera: number, { cameras }: Rig): string {
  return cameras.length > 1 ? `Camera ${camera}: ` : "";
}

async function openGroup(
  each: readonly GroupValues[],
  { fastConvergence, isPatient }: { fastConvergence?: boolean; isPatient?: boolean },
): Promise<Rig> {
  const { openCameraGroup } = await import("../../camera/group/group.ts");
  return openCameraGroup({
    ...cameraOptionsOf(each[0]),
    cameras: each.map(cameraOptionsOf),
    separate: each[0].separate,
    fastConvergence,
    isPatient,
    onLoss: warn,
  });
}

/** `isPatient` has a group wait for a slow camera, at the cost of the others' frames. */
export async function openRig(
  each: readonly GroupValues[],
  options: { fastConvergence?: boolean; isPatient?: boolean; takesStills?: boolean },
): Promise<Rig> {
  const { fastConvergence } = options;
  const processors = await loadPostProcessors(each, options.takesStills);
  const rig = each.length > 1
    ? await openGroup(each, options)
    : soloRig(await openChosenCamera(each[0], { fastConvergence }));
  attachPostProcessors(rig, processors);
  return rig;
}
