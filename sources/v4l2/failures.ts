/** Says what a failed system call means to the user. */

import { CamtoolError } from "../../common/errors.ts";
import { type ErrnoName, hasErrno, SystemError } from "../../ffi/errno.ts";

/** How the I²C drivers say that a transfer failed. */
export const BUS_ERRORS: readonly ErrnoName[] = [
  "EIO",
  "EREMOTEIO",
  "ETIMEDOUT",
  "ENXIO",
  "EAGAIN",
];

export function isForbidden(error: unknown): boolean {
  return hasErrno(error, "EACCES", "EPERM") && error.call === "open";
}

export function hasVanished(error: unknown): boolean {
  return hasErrno(error, "ENODEV", "ESHUTDOWN");
}

export function forbiddenMessage(paths: readonly string[]): string {
  const others = paths.length > 1 ? ` and ${paths.length - 1} more` : "";
  return `No permission to open ${paths[0]}${others}. Join the video group ` +
    "(sudo usermod -aG video $USER) and log in again";
}

export function busyError(model: string, path: string): CamtoolError {
  return new CamtoolError(
    "unavailable",
    `Camera ${model} is busy: another program is using it. "fuser -v ${path}" shows which`,
  );
}

/** Errors other than those of system calls pass through. */
export function explainFailure(error: unknown, model: string, stage: "set-up" | "stream"): unknown {
  if (!(error instanceof SystemError)) return error;
  const failure = (kind: "unavailable" | "timeout", message: string): CamtoolError =>
    new CamtoolError(kind, message, { cause: error });
  const { code, path, message } = error;
  if (code === "EBUSY") return busyError(model, path);
  if (isForbidden(error)) return failure("unavailable", forbiddenMessage([path]));
  if (hasVanished(error)) return failure("timeout", `Camera ${model} was disconnected (${path})`);
  if (code === "ENOMEM") {
    return failure(
      "unavailable",
      `The kernel has no memory for the buffers of camera ${model} (${message}). Choose a ` +
        "smaller mode, or raise the CMA size",
    );
  }
  const advice = "Check its cable; dmesg may say more";
  return stage === "set-up"
    ? failure("unavailable", `Camera ${model} could not be set up: ${message}. ${advice}`)
    : failure("timeout", `Camera ${model} does not stream: ${message}. ${advice}`);
}
