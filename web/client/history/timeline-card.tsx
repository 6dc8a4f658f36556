import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { CHANGES } from '../../../core/compare/change-text.ts';
import { plural } from '../../../core/util/text.ts';
import type { SourceInfo } from '../../api.ts';
import type { TimelineVersion } from '../../history-api.ts';
import { formatKnown, formatNumber } from '../format.ts';
import { Card } from '../parts/card.tsx';
import { DataTable } from '../parts/data-table.tsx';
import { useDebounced, useTableToggle } from '../parts/fields.tsx';
import { Icon } from '../parts/icon.tsx';
import { Message } from '../parts/states.tsx';
import { AS_OF, useAsOf } from '../state/as-of.ts';
import { useUrlState } from '../state/url.ts';
import { causeOf, flagOf, FLAGS, type SliderStep, stepAt, stepsOf } from './steps.ts';
import { changesOf, TimelineBars } from './timeline-bars.tsx';
import { ChangesLink, FLAG_TONES, FlagBadge, RawLink, RejectsLink } from './versions.tsx';

interface TimelineProps {
  source: SourceInfo;
  versions: readonly TimelineVersion[];
}

const DRAG_PAUSE = 120;
const DATE_LABELS = 5;

/** The chosen step. It follows the slider at once, and the address, which costs requests, when the slider rests. */
function useChosenStep(steps: readonly SliderStep[]): [number, (step: number) => void] {
  const [, setAsOf] = useUrlState(AS_OF);
  const asOf = useAsOf();
  const report = (step: number): void => setAsOf(step < steps.length - 1 ? steps[step]?.time : undefined);
  const [dragged, choose] = useDebounced(report, DRAG_PAUSE);
  return [dragged ?? stepAt(steps, asOf), choose];
}

/** Versions are evenly spaced whatever their times, so each label is the date of the version above it. */
function DateLabels({ steps }: { steps: readonly SliderStep[] }): VNode {
  const places = Array.from({ length: DATE_LABELS }, (_, at) =>
    Math.round((at * (steps.length - 1)) / (DATE_LABELS - 1)),
  );
  const isOneDay = steps[0]?.time.slice(0, 10) === steps.at(-1)?.time.slice(0, 10);
  return (
    <div class="date-labels" aria-hidden="true">
      {[...new Set(places)].map((at) => (
        <span style={{ '--at': `${(100 * (at + 0.5)) / steps.length}%` }}>
          {isOneDay ? steps[at]?.time.slice(11, 19) : steps[at]?.time.slice(0, 10)}
        </span>
      ))}
    </div>
  );
}

function StepFacts({ source, step }: { source: string; step: SliderStep }): VNode {
  const { versions } = step;
  const version = versions.find(flagOf) ?? versions[0];
  const flag = version && flagOf(version);
  const withRejects = versions.find(({ rejected }) => rejected);
  return (
    <>
      <span class="muted">
        {versions.length > 1 ? `${plural(versions.length, 'file')}: ` : version?.partition && `${version.partition}: `}
        {changesOf(step)}
      </span>
      {withRejects && (
        <RejectsLink hash={withRejects.hash}>
          {plural(withRejects.rejected, 'rejected row')}
          {withRejects.removed > 0 && ', which may count as removed'}
        </RejectsLink>
      )}
      {version && (flag || versions.length === 1) && <RawLink source={source} version={version} />}
      {flag && (
        <p>
          <FlagBadge flag={flag} /> <Message text={causeOf(version) ?? ''} />{' '}
          {version.held && <ChangesLink version={version}>See what it would change</ChangesLink>}
        </p>
      )}
    </>
  );
}

function Slider({ source, versions }: TimelineProps): VNode {
  const steps = useMemo(() => stepsOf(versions), [versions]);
  const [chosen, choose] = useChosenStep(steps);
  const [step, last] = [steps[chosen], steps.length - 1];
  const when = step ? formatKnown(step.time) : 'Before the first version';
  const move = (to: number): { 'aria-disabled': boolean; onClick: () => void } => {
    const isOff = to < 0 || to > last || to === chosen;
    return { 'aria-disabled': isOff, onClick: () => void (isOff || choose(to)) };
  };
  return (
    <>
      <div class="version-timeline" style={{ '--steps': steps.length }}>
        <TimelineBars steps={steps} chosen={chosen} onChoose={choose} />
        <input
          type="range"
          aria-label="As known on"
          aria-valuetext={`${when}, ${formatNumber(chosen + 1)} of ${formatNumber(steps.length)}`}
          min={0}
          max={last}
          value={chosen}
          onInput={(event) => choose(event.currentTarget.valueAsNumber)}
        />
        <DateLabels steps={steps} />
      </div>
      <div class="chosen-version">
        <div class="actions">
          <button class="small" aria-label="Previous version" {...move(chosen - 1)}>
            <Icon name="previous" />
          </button>
          <button class="small" aria-label="Next version" {...move(chosen + 1)}>
            <Icon name="next" />
          </button>
          <button class="small" {...move(last)}>
            Latest
          </button>
        </div>
        <strong>{when}</strong>
        {step && <StepFacts source={source.name} step={step} />}
      </div>
    </>
  );
}

function VersionTable({ source, versions }: TimelineProps): VNode {
  const [, setAsOf] = useUrlState(AS_OF);
  const rows = versions.toReversed().map((version) => {
    const { partition, hash, size, url, time, rows, added, revised, removed, rejected } = version;
    return {
      partition,
      hash,
      size,
      url,
      time,
      rows,
      added,
      revised,
      removed,
      rejected,
      flag: flagOf(version) ?? null,
      cause: causeOf(version) ?? null,
    };
  });
  type Listed = (typeof rows)[number];
  const time = (row: Listed): VNode => (
    <button class="link" onClick={() => setAsOf(row.time)}>
      {formatKnown(row.time)}
    </button>
  );
  return (
    <DataTable
      id="timeline"
      label="Timeline"
      rows={rows}
      pageSize={10}
      columns={[
        { name: 'time', show: time },
        ...(source.partitioned ? [{ name: 'partition' }] : []),
        ...['rows', ...CHANGES, 'rejected'].map((name) => ({ name, type: 'integer' as const })),
        { name: 'hash', label: 'File', show: (row) => <RawLink source={source.name} version={row} /> },
        { name: 'flag', show: ({ flag }) => flag && <FlagBadge flag={flag} /> },
        { name: 'cause', show: ({ cause }) => cause && <Message text={cause} /> },
      ]}
    />
  );
}

export function TimelineCard({ source, versions }: TimelineProps): VNode {
  const [isTable, tableToggle] = useTableToggle('timeline');
  const flags = versions.map(flagOf);
  const actions = (
    <>
      <ul class="legend" aria-label="Versions">
        <li>{plural(versions.length, 'version')}</li>
        {FLAGS.filter((flag) => flags.includes(flag)).map((flag) => (
          <li>
            <span class={`flag-mark ${flag} ${FLAG_TONES[flag]}`} />
            {formatNumber(flags.filter((each) => each === flag).length)} {flag}
          </li>
        ))}
      </ul>
      {tableToggle}
    </>
  );
  const View = isTable ? VersionTable : Slider;
  return (
    <Card title="Rows changed by each version" actions={actions}>
      <View source={source} versions={versions} />
    </Card>
  );
}
