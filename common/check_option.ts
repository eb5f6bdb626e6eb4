/** Checks of what a library caller gives, as JavaScript has no types to do it. Undefined passes. */

import { CamtoolError } from "./errors.ts";

export function checkOption<T>(
  name: string,
  value: T | undefined,
  isValid: (value: T) => boolean,
  allowed: string,
): void {
  if (value === undefined || (value !== null && isValid(value))) return;
  throw new CamtoolError("usage", `${name} is ${Deno.inspect(value)}, but must be ${allowed}`);
}

export function checkChoice<T>(name: string, value: T | undefined, choices: readonly T[]): void {
  checkOption(name, value, (given) => choices.includes(given), `one of ${choices.join(", ")}`);
}

export function checkWhole(
  name: string,
  value: number | undefined,
  min: number,
  max: number,
): void {
  const isValid = (given: number): boolean =>
    Number.isInteger(given) && given >= min && given <= max;
  checkOption(name, value, isValid, `a whole number from ${min} to ${max}`);
}

export function checkPositive(name: string, value: number | undefined): void {
  checkOption(name, value, (given) => Number.isFinite(given) && given > 0, "a number above 0");
}
