/** The error numbers that camera drivers return. */
export const ERRNO = {
  EPERM: 1,
  ENOENT: 2,
  EINTR: 4,
  EIO: 5,
  ENXIO: 6,
  EBADF: 9,
  EAGAIN: 11,
  ENOMEM: 12,
  EACCES: 13,
  EFAULT: 14,
  EBUSY: 16,
  ENODEV: 19,
  EISDIR: 21,
  EINVAL: 22,
  EMFILE: 24,
  ENOTTY: 25,
  ENOSPC: 28,
  EPIPE: 32,
  ERANGE: 34,
  ENODATA: 61,
  ENOLINK: 67,
  EPROTO: 71,
  ENOTCONN: 107,
  ESHUTDOWN: 108,
  ETIMEDOUT: 110,
  EREMOTEIO: 121,
} as const;

export type ErrnoName = keyof typeof ERRNO | `errno ${number}`;

const NAMES = new Map(Object.entries(ERRNO).map(([name, number]) => [number as number, name]));

export function errnoName(number: number): ErrnoName {
  return NAMES.get(number) as ErrnoName | undefined ?? `errno ${number}`;
}

/** A failed system call on a device. */
export class SystemError extends Error {
  constructor(readonly code: ErrnoName, readonly call: string, readonly path: string) {
    super(`${call} on ${path} failed with ${code}`);
    this.name = "SystemError";
  }
}

/** Undefined if a system call of `action` fails. */
export function ignoringSystemErrors<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
  }
}

export function hasErrno(error: unknown, ...codes: ErrnoName[]): error is SystemError {
  return error instanceof SystemError && codes.includes(error.code);
}
