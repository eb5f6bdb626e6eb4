import type { NoticeHandler } from "../../common/errors.ts";

const WINDOW_MS = 10_000;
const MOST_IN_WINDOW = 50;

/**
 * Packets cause notices, and must not fill a log. Messages that differ only in their measurements
 * are passed on once in ten seconds, and no more than fifty in all.
 */
export function limitNotices(onNotice: NoticeHandler): NoticeHandler {
  const given = new Set<string>();
  let startMs = -Infinity;
  return (message) => {
    if (performance.now() - startMs > WINDOW_MS) {
      startMs = performance.now();
      given.clear();
    }
    const kind = message.replace(/-?[\d.]+ (?=s |ms|µs|fps|±)|(?<=ignoring [\d.]+):\d+/g, "");
    if (given.has(kind) || given.size >= MOST_IN_WINDOW) return;
    given.add(kind);
    onNotice(message);
  };
}
