import type { VNode } from 'preact';
import type { RunRecord, StepRecord } from '../../../core/catalog/run-record.ts';
import type { PipelineInfo } from '../../api.ts';
import { formatAgo, formatMoment, labelOf } from '../format.ts';
import { useOwnPages } from '../pipeline-pages.ts';
import { usePost } from '../state/api.ts';
import { usePipelineStatus, useStatus } from '../state/catalog.ts';
import { Badge, type Tone } from './card.tsx';
import { Icon } from './icon.tsx';
import { ActionError, Banner, Empty, Message } from './states.tsx';

type State = RunRecord['state'] | StepRecord['state'] | 'passed' | 'warned';

export const TONES: Record<State, Tone> = {
  running: 'busy',
  succeeded: 'good',
  done: 'good',
  passed: 'good',
  warned: 'warn',
  blocked: 'warn',
  failed: 'bad',
  cancelled: 'plain',
  unchanged: 'plain',
};

export function StateBadge({ state }: { state: State }): VNode {
  return <Badge tone={TONES[state]}>{labelOf(state)}</Badge>;
}

export function Ago({ at }: { at: string }): VNode {
  return (
    <time dateTime={at} title={formatMoment(at)}>
      {formatAgo(at)}
    </time>
  );
}

interface RunNowProps {
  pipeline: PipelineInfo;
  primary?: boolean;
  /** Says which pipeline it runs. */
  named?: boolean;
}

const FILL = 'Fill with sample data';

/** Whether a run would give the pipeline its first, made-up results. */
function useFillsWithSample({ name, builtIn, runnable }: PipelineInfo): boolean {
  const { published } = usePipelineStatus(name);
  return useStatus().sample && builtIn && runnable && !published;
}

export function RunNow({ pipeline, primary, named }: RunNowProps): VNode | null {
  const { running } = usePipelineStatus(pipeline.name);
  const fills = useFillsWithSample(pipeline);
  const { post, sending, refusal } = usePost(`/api/pipelines/${pipeline.name}/runs`);
  if (!pipeline.runnable) return null;
  const busy = sending || Boolean(running);
  const name = named ? ` ${pipeline.name}` : '';

  return (
    <>
      <button
        class={primary || fills ? 'primary' : undefined}
        aria-disabled={busy}
        onClick={running ? undefined : post}
      >
        <Icon name="play" />
        {busy ? `Running${name}…` : fills && !named ? FILL : `Run${name} now`}
      </button>
      <ActionError text={refusal} />
    </>
  );
}

/** Warns when the published results are not the latest. */
export function PublishedBanners({ pipeline }: { pipeline: PipelineInfo }): VNode {
  const { published, lastRun, running } = usePipelineStatus(pipeline.name);
  const stopped = lastRun?.state === 'failed' || lastRun?.state === 'blocked';
  return (
    <>
      {published?.asOf && (
        <Banner tone="warn">
          <strong>An older version is published.</strong> These results were rebuilt as of <code>{published.asOf}</code>
          . The next ordinary run publishes the latest again.
        </Banner>
      )}
      {stopped && !running && (
        <Banner tone={TONES[lastRun.state]}>
          <strong>{lastRun.state === 'failed' ? 'The last run failed.' : 'A check blocked the last run.'}</strong>{' '}
          {published && published.run !== lastRun.id && 'The results of an earlier one are still published. '}
          <a href={`/runs/${lastRun.id}`}>See why</a>
        </Banner>
      )}
    </>
  );
}

/** How to get a pipeline's first results. */
export function FirstRunHint({ pipeline }: { pipeline: PipelineInfo }): VNode {
  const { firstRunHint } = useOwnPages(pipeline);
  const { running } = usePipelineStatus(pipeline.name);
  const fills = useFillsWithSample(pipeline);
  const { sample } = useStatus();
  if (running) {
    return (
      <>
        The first run has started, and this page fills when it ends. <a href={`/runs/${running}`}>Follow it</a>
      </>
    );
  }
  const command = `millrace run ${pipeline.name}`;
  if (fills) return <Message text={`Choose ${FILL}, or run \`${command} --sample\`.`} />;
  if (firstRunHint)
    return <Message text={sample ? firstRunHint.replace(/`(millrace [^`]+)`/g, '`$1 --sample`') : firstRunHint} />;
  if (pipeline.runnable) return <Message text={`Choose Run now, or run \`${command}\`.`} />;
  const source = pipeline.sources[0];
  if (!source) return <>It fills as messages arrive in its stream.</>;
  return <Message text={`Load some with \`${command} --from ${source.name}=<path or URL>\`.`} />;
}

export function NothingPublished({ pipeline }: { pipeline: PipelineInfo }): VNode {
  return (
    <Empty title={pipeline.results.length ? 'No results yet' : 'No rows yet'}>
      <FirstRunHint pipeline={pipeline} />
    </Empty>
  );
}
