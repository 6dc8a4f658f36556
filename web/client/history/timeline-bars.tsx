import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { CHANGES, describeChanges } from '../../../core/compare/change-text.ts';
import { formatKnown, formatNumber, labelOf } from '../format.ts';
import { type Bar, barsOf, type Change, type SliderStep } from './steps.ts';
import { FLAG_TONES } from './versions.tsx';

const MOST_BARS = 160;
/** In percent of a lane's height, so that one changed row is still seen beside thousands. */
const LEAST_HEIGHT = 7;
const WIDEST_BAR = 1.6;

const percent = (share: number): string => `${100 * share}%`;

export function changesOf(step: SliderStep): string {
  const isUnused = step.versions.every(({ error }) => error);
  return describeChanges(step) || (isUnused ? 'its rows are not in use' : 'no row changed');
}

/** The count at the top of a lane. The first rows are left out, since they would dwarf all later additions. */
function scaleOf(steps: readonly SliderStep[], change: Change): number {
  const first = steps.findIndex(({ added }) => added > 0);
  const largest = (some: readonly SliderStep[]): number => some.reduce((most, step) => Math.max(most, step[change]), 0);
  return largest(steps.slice(first + 1)) || largest(steps);
}

function Lane({ change, bars, top }: { change: Change; bars: readonly Bar[]; top: number }): VNode {
  const slot = 100 / bars.length;
  const width = Math.min(WIDEST_BAR, slot * 0.75);
  const shapes = bars.map((bar, at) => {
    const height = bar[change] && Math.max(LEAST_HEIGHT, Math.min(100, (100 * bar[change]) / top));
    return `M${(at + 0.5) * slot - width / 2} 100h${width}v${-height}h${-width}z`;
  });
  return (
    <svg class={change} viewBox="0 0 100 100" preserveAspectRatio="none">
      <path d={shapes.join('')} />
    </svg>
  );
}

interface TimelineBarsProps {
  steps: readonly SliderStep[];
  chosen: number;
  onChoose: (step: number) => void;
}

/** A lane each for rows added, revised and removed. It is for the pointer: the slider and the table say the same. */
export function TimelineBars({ steps, chosen, onChoose }: TimelineBarsProps): VNode {
  const bars = useMemo(() => barsOf(steps, MOST_BARS), [steps]);
  const lanes = useMemo(() => CHANGES.map((change) => ({ change, top: scaleOf(steps, change) })), [steps]);
  const titleOf = ({ step: at, flag }: Bar): string | undefined => {
    const step = steps[at];
    return step && `${formatKnown(step.time)}: ${changesOf(step)}${flag ? ` (${flag})` : ''}`;
  };
  return (
    <>
      <div class="lane-names" aria-hidden="true">
        {lanes.map(({ change, top }) => (
          <div>
            {labelOf(change)} <small>{top ? `up to ${formatNumber(top)}` : 'none'}</small>
          </div>
        ))}
      </div>
      <div class="lanes" aria-hidden="true">
        {lanes.map((lane) => (
          <Lane {...lane} bars={bars} />
        ))}
        {chosen < steps.length - 1 && <div class="later" style={{ left: percent((chosen + 0.5) / steps.length) }} />}
        <div class="targets">
          {bars.map((bar) => (
            <div title={titleOf(bar)} onClick={() => onChoose(bar.step)}>
              {bar.flag && <span class={`flag-mark ${bar.flag} ${FLAG_TONES[bar.flag]}`} />}
            </div>
          ))}
        </div>
      </div>
    </>
  );
}
