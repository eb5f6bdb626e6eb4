/** Lets a sound driver finish, so that the sensor is put back as it was. */
const GRACE_MS = 2000;

/**
 * Waits for a camera to open, or gives undefined soon after `stop`, as a driver may hang for much
 * longer than anyone waits after Ctrl-C. A camera that opens after that is closed again.
 */
export async function unlessStopped<T extends AsyncDisposable>(
  opening: Promise<T>,
  stop: AbortSignal,
): Promise<T | undefined> {
  const givenUp = Promise.withResolvers<undefined>();
  let timer: ReturnType<typeof setTimeout> | undefined;
  const giveUp = (): void => {
    timer = setTimeout(() => {
      givenUp.resolve(undefined);
      opening.then((late) => late[Symbol.asyncDispose]()).catch(() => {});
    }, GRACE_MS);
  };
  if (stop.aborted) giveUp();
  stop.addEventListener("abort", giveUp);
  try {
    return await Promise.race([opening, givenUp.promise]);
  } finally {
    stop.removeEventListener("abort", giveUp);
    clearTimeout(timer);
  }
}
