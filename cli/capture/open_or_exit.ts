import { INTERRUPTED_STATUS } from "../terminal/keys_and_signals.ts";

/** Lets a sound driver finish, so that the sensor is put back as it was. */
const GRACE_MS = 2000;

/**
 * Waits for a camera to open, or ends the program soon after `stop`, as a driver may hang for much
 * longer than anyone waits after Ctrl-C.
 */
export async function openOrExit<T>(opening: Promise<T>, stop: AbortSignal): Promise<T> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const giveUp = (): void => {
    timer = setTimeout(() => Deno.exit(INTERRUPTED_STATUS), GRACE_MS);
  };
  if (stop.aborted) giveUp();
  stop.addEventListener("abort", giveUp);
  try {
    return await opening;
  } finally {
    stop.removeEventListener("abort", giveUp);
    clearTimeout(timer);
  }
}
