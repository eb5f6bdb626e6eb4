import "../camera/plugins/sandbox/entry.ts";
import { CamtoolError, type FailureKind, reasonOf } from "../common/errors.ts";
import { ignoreUserSignal } from "../ffi/user_signal.ts";
import { runProgram } from "./program.ts";
import { adoptProgramName, followsRpicam, programName } from "./program_name.ts";
import { clearStatus, isVerbose, showError, showRpicamError } from "./terminal/messages.ts";

const EXIT_STATUS: Record<FailureKind, number> = {
  input: 1,
  usage: 2,
  unavailable: 3,
  timeout: 4,
  output: 5,
};
/** What other programs return for a fault of their own. */
const INTERNAL_ERROR_STATUS = 70;
/** rpicam-apps has one status for every failure. */
const RPICAM_ERROR_STATUS = 255;
const MISSING_PACKAGE = "A clone fetches each package when it first needs it, and that failed. " +
  "While online, run this in the clone: deno cache cli/main.ts";

function report(error: unknown): number {
  // A reader such as `head` has seen all that it wanted.
  if (error instanceof Deno.errors.BrokenPipe) return 0;
  if (error instanceof SuppressedError) return report(error.suppressed);
  if (reasonOf(error).startsWith("Failed caching npm package")) {
    return report(new CamtoolError("unavailable", MISSING_PACKAGE, { cause: error }));
  }
  const isExpected = error instanceof CamtoolError;
  const message = isExpected
    ? error.message
    : `${reasonOf(error)}\nThis is a fault in camtool; -v shows where.`;
  if (followsRpicam()) {
    showRpicamError(isVerbose() ? `${message}\n${Deno.inspect(error)}` : message);
    return RPICAM_ERROR_STATUS;
  }
  showError(isVerbose() ? Deno.inspect(error) : message);
  return isExpected ? EXIT_STATUS[error.kind] : INTERNAL_ERROR_STATUS;
}

try {
  ignoreUserSignal();
  // Only now may a script that looks for the name send that signal.
  adoptProgramName();
  if (!followsRpicam()) await runProgram(Deno.args);
  else await (await import("./rpicam/program.ts")).runAsRpicam(programName(), Deno.args);
  clearStatus();
} catch (error) {
  Deno.exitCode = report(error);
}
// A read of the keyboard or a stalled write may still be waiting.
Deno.exit();
