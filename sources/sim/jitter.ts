import type { Random } from "./random.ts";

/** Now and then an interrupt waits behind other work, for up to this many times the usual delay. */
const STALL = { chance: 0.01, factor: 50 };

/** How late a driver stamps a frame: never early, mostly about `meanUs`, and sometimes far more. */
export function interruptDelayUs(meanUs: number, random: Random): number {
  const stall = random.next() < STALL.chance ? random.between(0, STALL.factor) : 0;
  return meanUs * (stall - Math.log(1 - random.next()));
}
