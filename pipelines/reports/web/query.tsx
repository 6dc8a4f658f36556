import type { VNode } from 'preact';
import type { LinesPanel } from '../../../core/define/panel.ts';
import { formatMeasure } from '../../../web/client/format.ts';
import { ChartCard } from '../../../web/client/panels/chart-card.tsx';
import { Badge, Card, Stat } from '../../../web/client/parts/card.tsx';
import { Await, Banner, Empty } from '../../../web/client/parts/states.tsx';
import { LIVE_EVERY, StreamBanners, useStream } from '../../../web/client/parts/stream-state.tsx';
import { useApi } from '../../../web/client/state/api.ts';
import { useResult } from '../../../web/client/state/catalog.ts';
import { useParameters, withQuery } from '../../../web/client/state/url.ts';
import { COUNTS } from '../columns.ts';
import { nearestDate, recoveredNotReported } from '../reading.ts';
import type { PlaceSeries, Report } from './api.ts';
import { PlaceFields, placeName, useSelection, useUsualCountry, type Selection } from './place-fields.tsx';

const NOT_REPORTED = 'not reported';
const ORIGINS = {
  file: <Badge>From the daily file</Badge>,
  submitted: <Badge tone="good">Submitted</Badge>,
  mixed: <Badge tone="good">Partly submitted</Badge>,
};

function Figures({ report, stopped }: { report: Report; stopped: boolean }): VNode {
  const shown = (value: number | null, unit?: 'fraction'): string =>
    value === null ? NOT_REPORTED : formatMeasure(value, unit);
  const partial = (count: string): string | undefined =>
    report.missing?.includes(count) ? 'of some parts only' : undefined;
  const rate = (value: number | null): string => (report.confirmed === 0 ? 'no cases' : shown(value, 'fraction'));
  const zero = stopped && report.recovered === 0;
  return (
    <dl class="stats" aria-label="Figures">
      <Stat label="Confirmed" note={partial('confirmed')}>
        {shown(report.confirmed)}
      </Stat>
      <Stat label="Active" note={zero && 'with those who recovered'}>
        {shown(report.active)}
      </Stat>
      <Stat label="Deaths" note={partial('deaths')}>
        {shown(report.deaths)}
      </Stat>
      <Stat label="Recovered" note={zero ? 'the file has 0' : partial('recovered')}>
        {shown(stopped ? null : report.recovered)}
      </Stat>
      <Stat label="Recovery rate" note={zero && 'the file gives 0%'}>
        {rate(stopped ? null : report.recovery_rate)}
      </Stat>
      <Stat label="Death rate">{rate(report.death_rate)}</Stat>
    </dl>
  );
}

function Answer({ selection, series }: { selection: Selection; series: PlaceSeries }): VNode {
  const [, setParameters] = useParameters();
  const table = useResult('region-daily');
  const { store, trouble } = series;
  // A country has no total on a day on which only some of its parts were submitted.
  const hasNoTotal = ({ missing, confirmed }: Report): boolean => Boolean(missing) && confirmed === null;
  const reports = series.reports.filter((each) => !hasNoTotal(each));
  const date = selection.date ?? reports.at(-1)?.date;
  const dates = reports.map((report) => report.date);
  const at = dates.findIndex((each) => each === date);
  const report = reports[at];
  const stopped = recoveredNotReported(reports);
  const nearest = date && nearestDate(dates, date);
  const submit = withQuery('/pipelines/reports/submit', { ...selection, state: selection.state || undefined, date });
  if (!report) {
    const hasParts = series.reports.some((each) => each.date === (date ?? each.date));
    return (
      <Empty title={`No ${hasParts ? 'total' : 'report'} for ${placeName(selection)}${date ? ` on ${date}` : ''}`}>
        {hasParts && <p class="no-total">Only some of its parts have a report. Choose a state to see one.</p>}
        <div class="actions">
          {nearest && (
            <button class="primary" onClick={() => setParameters({ date: nearest })}>
              Show the nearest date, {nearest}
            </button>
          )}
          <a class="button" href={submit}>
            Submit one
          </a>
        </div>
      </Empty>
    );
  }
  const panel: LinesPanel = {
    type: 'lines',
    title: 'Totals up to this date',
    result: table.name,
    y: ['confirmed', 'active', 'deaths', 'recovered'],
    wide: true,
  };
  // A sum that lacks parts would be drawn as a fall.
  const rows = reports.slice(0, at + 1).map((each, day) => ({
    ...each,
    ...Object.fromEntries(COUNTS.filter((count) => each.missing?.includes(count)).map((count) => [count, null])),
    ...(stopped[day] && { recovered: null }),
  }));
  return (
    <>
      {trouble && (
        <Banner tone="warn">
          These figures come from the embedded store, since HBase could not be read. {trouble}
        </Banner>
      )}
      {report.missing && (
        <Banner tone="warn">
          <strong>Parts are missing.</strong> These sums lack the {report.missing}. Figures that depend on them are left
          out.
        </Banner>
      )}
      <Card
        title={`${placeName(report)} on ${report.date}`}
        description={store === 'sqlite' ? undefined : `Served from ${store}`}
        actions={[
          ORIGINS[report.origin],
          <a href={submit}>{report.origin === 'submitted' ? 'Correct or withdraw' : 'Submit a correction'}</a>,
        ]}
      >
        <Figures report={report} stopped={Boolean(stopped[at])} />
      </Card>
      <ChartCard panel={panel} table={table} reply={{ data: rows, loading: false }} />
    </>
  );
}

export function QueryPage(): VNode {
  const [chosen, usual] = [useSelection(), useUsualCountry()];
  const selection = { ...chosen, country: chosen.country ?? usual };
  const { country, state } = selection;
  const reply = useApi<PlaceSeries>(
    country ? withQuery('/api/reports/series', { country, state }) : undefined,
    LIVE_EVERY / 2,
  );
  return (
    <>
      <StreamBanners status={useStream('reports')} />
      <div class="filters">
        <PlaceFields />
      </div>
      {country ? (
        <Await reply={reply}>{(series) => <Answer selection={selection} series={series} />}</Await>
      ) : (
        <Empty title="Choose a country">Then one of its states, and a date. Without a date, you get the latest.</Empty>
      )}
    </>
  );
}
