import type { VNode } from 'preact';
import { DEFAULT_WITHIN, fromZeroNote, keyName, WITHIN_FOR_TOTALS } from '../../../core/serve/revision-terms.ts';
import { plural } from '../../../core/util/text.ts';
import type { SourceInfo } from '../../api.ts';
import type { Distribution, RevisionSummary } from '../../history-api.ts';
import { formatNumber } from '../format.ts';
import { columnsOption } from '../panels/chart-option.ts';
import { Card, Stat } from '../parts/card.tsx';
import { Chart } from '../parts/chart.tsx';
import { DateRange, Select, useDateRange, useTableToggle } from '../parts/fields.tsx';
import { RemoteTable } from '../parts/result-table.tsx';
import { Await, Empty } from '../parts/states.tsx';
import { useApi } from '../state/api.ts';
import { type Query, useUrlState, withQuery } from '../state/url.ts';
import { type Bin, binName, binsOf } from './bins.ts';
import { useOpenCell } from './cell-history.tsx';
import { MeasureSelect, useMeasure } from './measures.tsx';

const PREFIX = 'revisions.';
const TOLERANCES = [0.0001, 0.001, 0.01, 0.05, 0.1, 0.2].map((share) => ({
  value: String(share),
  label: `${formatNumber(100 * share)}% of the latest`,
}));
const LARGEST_PERCENT = 100;
/** A first lag beyond this suggests that the first version came with a long past. */
const LONG_LAG_DAYS = 60;

const days = (count: number): string => `${formatNumber(count)} ${count === 1 ? 'day' : 'days'}`;
const percent = (value: number): string => `${value > 0 ? '+' : ''}${formatNumber(value)}%`;

function Histogram(props: { title: string; bins: Bin[]; unit: string; colour: string }): VNode {
  const { title, bins, unit, colour } = props;
  const columns = bins.map((bin) => ({ name: binName(bin, unit), count: bin.keys }));
  return (
    <div>
      <h3>{title}</h3>
      <Chart
        label={title}
        option={(width) => columnsOption(columns, { name: 'Values', colour, width })}
        inputs={[JSON.stringify(columns)]}
        points={bins.length}
        coordinatesOf={(index) => [index, bins[index]?.keys ?? 0]}
        height={180}
      />
    </div>
  );
}

function median(label: string, of: Distribution | undefined, format: (value: number) => string): VNode | undefined {
  return (
    of && (
      <Stat label={label} note={`median; at most ${format(of.max)}`}>
        {format(of.median)}
      </Stat>
    )
  );
}

function Summary({ summary }: { summary: RevisionSummary }): VNode {
  const { column, keys, revisedKeys, revisions, changeFromFirst: change, keysFromZero, firstLag, settledLag } = summary;
  if (!keys) return <Empty title={`No values of ${column} match`} />;
  if (!revisedKeys) return <Empty title={`No value of ${column} was revised`}>Among {plural(keys, 'value')}.</Empty>;
  return (
    <div class="stack">
      <dl class="stats">
        <Stat label="Values revised" note={`of ${formatNumber(keys)}`}>
          {formatNumber(revisedKeys)}
        </Stat>
        {median('Revisions of a value', revisions, formatNumber)}
        {change && (
          <Stat label="From first to latest" note={`median; from ${percent(change.min)} to ${percent(change.max)}`}>
            {percent(change.median)}
          </Stat>
        )}
        {median('First known after', firstLag, days)}
        {median('Settled after', settledLag, days)}
      </dl>
      <div class="grid">
        {change && (
          <Histogram
            title="Change from first to latest, in % of the first"
            bins={binsOf(change.histogram, LARGEST_PERCENT)}
            unit="%"
            colour="series-2"
          />
        )}
        {settledLag && (
          <Histogram
            title="Days from a row's date until its value settled"
            bins={binsOf(settledLag.histogram)}
            unit=""
            colour="series-1"
          />
        )}
      </div>
      {keysFromZero && <p class="footnote">{fromZeroNote(keysFromZero)}</p>}
    </div>
  );
}

function RevisionTable({ source, column, query }: { source: SourceInfo; column: string; query: Query }): VNode {
  const openCell = useOpenCell(source);
  const counts = (...names: string[]): { name: string; type: 'integer' }[] =>
    names.map((name) => ({ name, type: 'integer' }));
  return (
    <RemoteTable
      id="revisions"
      label="Revisions"
      path={`/api/sources/${source.name}/revisions`}
      query={query}
      pageSize={10}
      columns={[
        ...source.key.map((name) => ({ name: keyName(name), type: source.columns[name], exact: true })),
        ...counts('revisions'),
        ...['first', 'latest', 'min', 'max'].map((name) => ({ name, type: source.columns[column], exact: true })),
        ...(source.time ? counts('first_lag', 'settled_lag') : []),
      ]}
      onCell={(row) =>
        openCell(Object.fromEntries(source.key.map((name) => [name, row[keyName(name)] ?? null])), column)
      }
    />
  );
}

/** How far one column's values moved, and how long they took to settle. */
export function RevisionsCard({ source, firstDay }: { source: SourceInfo; firstDay: string }): VNode {
  const column = useMeasure(source);
  const [isTable, tableToggle] = useTableToggle('revisions');
  const [given, setWithin] = useUrlState(`${PREFIX}within`);
  const within = given ?? String(DEFAULT_WITHIN);
  const isTooLoose = source.time && source.totals.includes(column) && within === String(DEFAULT_WITHIN);
  const query = { _column: column, _within: within, ...useDateRange(PREFIX) };
  const path = withQuery(`/api/sources/${source.name}/revisions/summary`, query);
  const reply = useApi<RevisionSummary>(isTable ? undefined : path);
  const [since, setSince] = useUrlState(`${PREFIX}_since`);
  const lag = reply.data?.firstLag;
  const hasBacklog = source.time && !since && lag && lag.max > LONG_LAG_DAYS;
  return (
    <Card
      title={`Revisions of ${column}`}
      description="Over all rows and all versions, wherever the slider is."
      actions={tableToggle}
    >
      <div class="filters">
        <MeasureSelect source={source} />
        {source.time && (
          <>
            <Select label="Settled when within" value={within} onChange={setWithin} choices={TOLERANCES} />
            <DateRange prefix={PREFIX} />
          </>
        )}
      </div>
      {isTable ? (
        <RevisionTable source={source} column={column} query={query} />
      ) : (
        <Await reply={reply}>{(summary) => <Summary summary={summary} />}</Await>
      )}
      {isTooLoose && (
        <p class="footnote">
          A running total is soon within {100 * DEFAULT_WITHIN}% of the latest.{' '}
          <button class="link" onClick={() => setWithin(String(WITHIN_FOR_TOTALS))}>
            Use {100 * WITHIN_FOR_TOTALS}%
          </button>
        </p>
      )}
      {hasBacklog && (
        <p class="footnote">
          Rows from before the first version, of {firstDay}, count as first known on that day.{' '}
          <button class="link" onClick={() => setSince(firstDay)}>
            Leave them out
          </button>
        </p>
      )}
    </Card>
  );
}
