/** Settles as `work` does, or rejects with the given error once the time has passed. */
export async function withDeadline<T>(
  work: Promise<T>,
  durationMs: number,
  makeError: () => Error,
): Promise<T> {
  const { promise: expiry, reject } = Promise.withResolvers<never>();
  const timer = setTimeout(() => reject(makeError()), durationMs);
  try {
    return await Promise.race([work, expiry]);
  } finally {
    clearTimeout(timer);
  }
}
