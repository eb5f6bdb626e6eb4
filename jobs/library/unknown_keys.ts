/** JavaScript has no types to catch a misspelt option, which would otherwise do nothing in silence. */

import type { NoticeHandler } from "../../common/errors.ts";

/** Listing the keys as a record makes the type checker demand every one of them. */
export type KeysOf<Options> = Record<keyof Options, true>;

export function noteUnknownKeys(
  call: string,
  given: object | undefined,
  known: object,
  onNotice: NoticeHandler,
): void {
  const unknown = Object.keys(given ?? {}).filter((key) => !Object.hasOwn(known, key));
  if (unknown.length === 0) return;
  onNotice(
    `${call} ignores ${unknown.join(", ")}. It takes ${
      Object.keys(known).join(", ") || "no options"
    }`,
  );
}
