import type { VNode } from 'preact';
import { totalOf, type RunRecord } from '../../../core/catalog/run-record.ts';
import { formatDuration } from '../../../core/util/text.ts';
import { formatMoment, formatRevised, titleOf } from '../format.ts';
import { DataTable } from '../parts/data-table.tsx';
import { Select } from '../parts/fields.tsx';
import { PageHead } from '../parts/page-head.tsx';
import { RunNow, StateBadge } from '../parts/pipeline-state.tsx';
import { Await, Empty } from '../parts/states.tsx';
import { useApi } from '../state/api.ts';
import { useListedPipelines, useWatchedRunning } from '../state/catalog.ts';
import { useUrlState, withQuery } from '../state/url.ts';

const MOST_RUNS = 200;
export const WHILE_RUNNING = 1000;

export function RunsTable({ runs }: { runs: readonly RunRecord[] }): VNode {
  const rows = runs.map((run) => ({
    id: run.id,
    started: run.startedAt,
    pipeline: run.pipeline,
    state: run.state,
    milliseconds: run.milliseconds,
    rows: totalOf(run, 'rows'),
    rejected: totalOf(run, 'rejected'),
    // Missing rather than 0 where it is unknown, for sorting and the CSV.
    revised: totalOf(run, 'revised') || (totalOf(run, 'uncompared') ? null : 0),
    revisedText: formatRevised(totalOf(run, 'revised'), totalOf(run, 'uncompared')),
  }));
  return (
    <DataTable
      id="runs"
      label="Runs"
      rows={rows}
      columns={[
        { name: 'started', show: ({ id, started }) => <a href={`/runs/${id}`}>{formatMoment(started)}</a> },
        { name: 'pipeline' },
        { name: 'state', show: ({ state }) => <StateBadge state={state} /> },
        { name: 'milliseconds', label: 'Took', type: 'number', show: (row) => formatDuration(row.milliseconds) },
        { name: 'rows', label: 'Rows read', type: 'integer' },
        { name: 'rejected', label: 'Rejected', type: 'integer' },
        { name: 'revised', label: 'Past values revised', type: 'integer', show: (row) => row.revisedText },
      ]}
      empty={
        <Empty title="No runs yet">
          Choose Run now, or run <code>millrace run &lt;pipeline&gt;</code>.
        </Empty>
      }
    />
  );
}

export function Runs(): VNode {
  const pipelines = useListedPipelines();
  const [name, setName] = useUrlState('pipeline');
  const busy = useWatchedRunning();
  const url = withQuery('/api/runs', { pipeline: name, limit: MOST_RUNS });
  const reply = useApi<RunRecord[]>(url, busy ? WHILE_RUNNING : undefined);
  const startable = pipelines.filter((pipeline) => pipeline.runnable && pipeline.name === (name ?? pipeline.name));
  const choices = pipelines.map((pipeline) => ({ value: pipeline.name, label: titleOf(pipeline) }));
  return (
    <>
      <PageHead title="Runs" description="Newest first. Open one for its steps, checks and rejected rows.">
        {startable.map((pipeline) => (
          <RunNow
            key={pipeline.name}
            pipeline={pipeline}
            named={startable.length > 1}
            primary={startable.length === 1}
          />
        ))}
      </PageHead>
      <div class="filters">
        <Select label="Pipeline" value={name} onChange={setName} choices={choices} none="All" />
      </div>
      <div class="card">
        <Await reply={reply}>{(runs) => <RunsTable runs={runs} />}</Await>
        {reply.data?.length === MOST_RUNS && (
          <p class="footnote">These are the latest {MOST_RUNS}. Choose a pipeline to see further back.</p>
        )}
      </div>
    </>
  );
}
