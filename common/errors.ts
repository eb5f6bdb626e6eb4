/**
 * Why something failed: a bad `input` file, bad `usage`, a camera that is `unavailable` (absent,
 * busy or forbidden), one that stopped answering (`timeout`), or `output` that cannot be written.
 */
export type FailureKind = "input" | "usage" | "unavailable" | "timeout" | "output";

/** An expected failure, whose message gives the cause and the remedy in one or two lines. */
export class CamtoolError extends Error {
  /** The class of failure, which decides the command's exit status. */
  readonly kind: FailureKind;

  /** Makes an error of the given kind. */
  constructor(kind: FailureKind, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = "CamtoolError";
    this.kind = kind;
  }
}

/** Receives a one-line remark that the user should see but that stops nothing. */
export type NoticeHandler = (message: string) => void;

/** The operating system's reason for a failure, without the runtime's call details. */
export function reasonOf(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  return message.replace(/ \(os error \d+\).*$/s, "");
}
