import { CamtoolError } from "../../common/errors.ts";

/** The hardware could not be set up for a stream, which software may still be able to run. */
export class HardwareRefusal extends Error {
  /** False where the request was beyond it, and true where the hardware itself is at fault. */
  readonly isFault: boolean;

  constructor(cause: CamtoolError) {
    super(cause.message, { cause });
    this.isFault = cause.kind !== "usage";
  }
}

export async function asHardwareRefusal<T>(settingUp: Promise<T>): Promise<T> {
  try {
    return await settingUp;
  } catch (error) {
    throw error instanceof CamtoolError ? new HardwareRefusal(error) : error;
  }
}
