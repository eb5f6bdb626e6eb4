import type { DropCause } from "./source.ts";

export type Drops = Partial<Record<DropCause, number>>;

export function addDrops(total: Drops, more: Drops): void {
  for (const [cause, count] of Object.entries(more) as [DropCause, number][]) {
    if (count > 0) total[cause] = (total[cause] ?? 0) + count;
  }
}

export function countDrops(drops: Drops): number {
  return Object.values(drops).reduce((sum, count) => sum + count, 0);
}

/** As in `driver 2, disk 1`. */
export function describeCauses(drops: Drops): string {
  return Object.entries(drops).map(([cause, count]) => `${cause} ${count}`).join(", ");
}
