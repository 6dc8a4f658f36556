import { CHANGES } from '../../../core/compare/change-text.ts';
import type { TimelineVersion } from '../../history-api.ts';

export type Change = (typeof CHANGES)[number];

/** The most pressing first. */
export const FLAGS = ['held', 'unusual', 'refused'] as const;
export type Flag = (typeof FLAGS)[number];

/** One position of the time slider: the versions of one time. Only a source of many files has several. */
export interface SliderStep extends Record<Change, number> {
  time: string;
  versions: TimelineVersion[];
}

/** The steps that share one bar of the timeline. Each count is the largest among them, so that no spike is lost. */
export interface Bar extends Record<Change, number> {
  /** The index of the step that a click chooses: a flagged one, or else the one that changed most. */
  step: number;
  flag?: Flag;
}

export function flagOf({ held, error, unusual }: TimelineVersion): Flag | undefined {
  if (held) return 'held';
  if (error) return 'refused';
  return unusual ? 'unusual' : undefined;
}

/** Why a version has its flag. */
export function causeOf({ error, unusual }: TimelineVersion): string | undefined {
  return error ?? (unusual && `It ${unusual}.`);
}

export function stepsOf(versions: readonly TimelineVersion[]): SliderStep[] {
  const steps = new Map<string, SliderStep>();
  for (const version of versions) {
    const step = steps.get(version.time) ?? { time: version.time, versions: [], added: 0, revised: 0, removed: 0 };
    steps.set(version.time, step);
    step.versions.push(version);
    for (const change of CHANGES) step[change] += version[change];
  }
  return [...steps.values()];
}

/** The index of the last step known at a time, or at the end of a date, in UTC. It is -1 before the first. */
export function stepAt(steps: readonly SliderStep[], asOf: string | undefined): number {
  if (asOf === undefined) return steps.length - 1;
  const zoned = /(Z|[+-]\d\d:?\d\d)$/.test(asOf) ? asOf : `${asOf}Z`;
  const instant = Date.parse(asOf.length === 10 ? `${asOf}T23:59:59.999Z` : zoned);
  return steps.findLastIndex(({ time }) => Date.parse(time) <= instant);
}

export function barsOf(steps: readonly SliderStep[], most: number): Bar[] {
  const count = Math.min(most, steps.length);
  return Array.from({ length: count }, (_, bar): Bar => {
    const start = Math.floor((bar * steps.length) / count);
    const own = steps.slice(start, Math.floor(((bar + 1) * steps.length) / count));
    const has = (flag: Flag | undefined, { versions }: SliderStep): boolean =>
      versions.some((each) => flagOf(each) === flag);
    const flag = FLAGS.find((each) => own.some((step) => has(each, step)));
    const sizes = own.map((step) => (flag && !has(flag, step) ? -1 : step.added + step.revised + step.removed));
    const largest = (change: Change): number => Math.max(...own.map((step) => step[change]));
    const step = start + sizes.indexOf(Math.max(...sizes));
    return { step, flag, added: largest('added'), revised: largest('revised'), removed: largest('removed') };
  });
}
