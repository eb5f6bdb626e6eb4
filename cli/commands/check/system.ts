/** The versions and drivers that a bug report needs. */

import { VERSION } from "../../../common/version.ts";

export interface SystemFacts {
  camtool: string;
  deno: string;
  kernel: string;
  processor: string;
  board?: string;
  receiver?: string;
  /** The driver of the receiver, or of a webcam. */
  driver?: string;
  driverVersion?: string;
}

/** The part of a listed camera's details that is shown. */
interface Details {
  kernel?: { release?: string; board?: string };
  receiver?: string;
  graph?: { driver?: string; driverVersion?: string };
  node?: { driver?: string; driverVersion?: string };
}

export function systemFacts({ kernel, receiver, graph, node }: Details): SystemFacts {
  return {
    camtool: VERSION,
    deno: Deno.version.deno,
    kernel: kernel?.release ?? Deno.osRelease(),
    processor: Deno.build.arch,
    board: kernel?.board,
    receiver,
    driver: (graph ?? node)?.driver,
    driverVersion: (graph ?? node)?.driverVersion,
  };
}
