/** Opens the cameras of a group, and refuses those that cannot be in one. */

import { CamtoolError } from "../../common/errors.ts";
import type { CameraSession } from "../camera.ts";
import type { CameraHooks } from "../hooks.ts";
import { openCamera } from "../open_camera.ts";
import { kindOfCamera } from "../../sources/open_source.ts";
import type { CameraGroupOptions, CameraOptions } from "../api.ts";

/** One digit tells their files apart. */
const MOST_CAMERAS = 8;

function refuse(message: string): never {
  throw new CamtoolError("usage", message);
}

/** Says which camera an expected failure is of. */
export async function forCamera<T>(camera: number, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (cause) {
    if (!(cause instanceof CamtoolError)) throw cause;
    throw new CamtoolError(cause.kind, `Camera ${camera}: ${cause.message}`, { cause });
  }
}

function checkNames(names: readonly (string | undefined)[]): void {
  if (names.length < 1 || names.length > MOST_CAMERAS) {
    refuse(`A group has 1 to ${MOST_CAMERAS} cameras, not ${names.length}`);
  }
  names.forEach((name, at) => {
    const kind = kindOfCamera(name);
    if (kind === "file") refuse(`${name} is a file, and a group takes only cameras and simulators`);
    if (kind === "device" && names.indexOf(name) < at) {
      refuse(`The camera ${name} is named twice. Give each its index from camtool list`);
    }
  });
}

function checkJoins(camera: CameraSession, others: readonly CameraSession[]): void {
  const { info, options } = camera;
  if (!info.modes.some(({ raw }) => raw)) {
    refuse(`${info.model} finishes its own pictures, so it cannot be in a group`);
  }
  if (kindOfCamera(options.camera) === "device" && others.some((one) => one.info.id === info.id)) {
    refuse(`The camera ${info.model} is named twice. Give each its index from camtool list`);
  }
  if (others.some(({ waitsForConsumer }) => waitsForConsumer !== camera.waitsForConsumer)) {
    refuse("A simulator with paced=0 has no clock, so it can be in a group only with its like");
  }
}

/** Each camera's own options. */
export function membersOf({ cameras }: CameraGroupOptions): CameraOptions[] {
  if (!Array.isArray(cameras)) refuse('A group needs a list of cameras, as in cameras: ["0", "1"]');
  const members = cameras.map((one) => typeof one === "string" ? { camera: one } : one);
  checkNames(members.map(({ camera }) => camera));
  return members;
}

/** They are closed with `stack`. */
export async function openMembers(
  options: CameraGroupOptions,
  hooksOf: (camera: number) => CameraHooks,
  stack: AsyncDisposableStack,
): Promise<CameraSession[]> {
  const { cameras: _, separate: __, ...common } = options;
  const cameras: CameraSession[] = [];
  for (const [at, own] of membersOf(options).entries()) {
    const onNotice = (message: string): void => options.onNotice?.(`Camera ${at}: ${message}`);
    const opening = openCamera({ ...common, ...own, plugins: undefined, onNotice }, hooksOf(at));
    const camera = stack.use(await forCamera(at, opening));
    checkJoins(camera, cameras);
    cameras.push(camera);
  }
  return cameras;
}
