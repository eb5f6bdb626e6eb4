/** The longest delay that a timer takes without overflowing. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Resolves after a time, or at once when the signal fires. */
export async function sleep(durationMs: number, signal?: AbortSignal): Promise<void> {
  for (let leftMs = durationMs; leftMs > 0 && !signal?.aborted; leftMs -= MAX_TIMER_MS) {
    await new Promise<void>((resolve) => {
      const finish = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener("abort", finish);
        resolve();
      };
      const timer = setTimeout(finish, Math.min(leftMs, MAX_TIMER_MS));
      signal?.addEventListener("abort", finish);
    });
  }
}
