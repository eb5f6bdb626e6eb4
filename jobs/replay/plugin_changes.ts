import type { PluginNote } from "../../sources/recording/layout.ts";

/** How a replay's plug-ins differ from those that ran live, in words. */
export function pluginChanges(live: readonly PluginNote[], now: readonly PluginNote[]): string[] {
  const changes = live.flatMap(({ name, checksum }) => {
    const again = now.find((plugin) => plugin.name === name);
    if (!again) return `The plug-in ${name} ran live, but is missing now; --plugin FILE adds it`;
    return again.checksum === checksum ? [] : `The plug-in ${name} has changed since it ran live`;
  });
  const added = now.filter(({ name }) => !live.some((plugin) => plugin.name === name));
  changes.push(...added.map(({ name }) => `The plug-in ${name} did not run live`));
  const isReordered = changes.length === 0 && live.some(({ name }, at) => name !== now[at].name);
  return isReordered ? ["The plug-ins ran live in another order"] : changes;
}
