import { CamtoolError } from "../../common/errors.ts";
import { HardwareRefusal } from "../../isp/hardware/refusal.ts";

/** The hardware could not be set up for a stream, which software may still be able to run. */
export class HardwareSetupFailure extends Error {
  /** False where the request was beyond it, and true where the hardware itself is at fault. */
  readonly isFault: boolean;

  constructor(cause: CamtoolError) {
    const isRefusal = cause instanceof HardwareRefusal;
    super(isRefusal ? cause.reason : cause.message, { cause });
    this.isFault = !isRefusal && cause.kind !== "usage";
  }
}

export async function asHardwareSetupFailure<T>(settingUp: Promise<T>): Promise<T> {
  try {
    return await settingUp;
  } catch (error) {
    throw error instanceof CamtoolError ? new HardwareSetupFailure(error) : error;
  }
}
