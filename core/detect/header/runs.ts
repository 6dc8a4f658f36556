import { timeTestFor } from '../cell-kinds.ts';

/** How plainly a row's values run across it as headers do, from the weakest sign to the strongest. */
export const RUN = { none: 0, counts: 1, likeYears: 2, yearsInOrder: 3, periods: 4 } as const;

export function runStrength(values: readonly string[]): number {
  if (new Set(values).size < 2) return RUN.none;
  const numbers = values.map(Number);
  const steps = numbers.slice(1).map((number, at) => number - (numbers[at] ?? 0));
  if (!values.every(timeTestFor(values)))
    return values.length > 2 && steps.every((step) => step === 1) ? RUN.counts : RUN.none;
  const arePlainYears = values.every((text) => /^\d{4}$/.test(text));
  // The last year may come again, above a share or a growth rate.
  if (!arePlainYears || steps.every((step) => Math.abs(step) <= 1)) return RUN.periods;
  return steps.every((step) => step >= 0) || steps.every((step) => step <= 0) ? RUN.yearsInOrder : RUN.likeYears;
}
