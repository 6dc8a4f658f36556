import type { VNode } from 'preact';
import { type Panel, variablesOf } from '../../../core/define/panel.ts';
import { ChartCard } from '../../../web/client/panels/chart-card.tsx';
import { PanelCard } from '../../../web/client/panels/panel-card.tsx';
import { Card } from '../../../web/client/parts/card.tsx';
import { Input, Select } from '../../../web/client/parts/fields.tsx';
import { RemoteTable } from '../../../web/client/parts/result-table.tsx';
import { Empty, Failure } from '../../../web/client/parts/states.tsx';
import type { Column } from '../../../web/client/parts/table-view.tsx';
import type { PipelinePages, TabProps } from '../../../web/client/pipeline-pages.ts';
import { useAsOfQuery } from '../../../web/client/state/as-of.ts';
import { useResult } from '../../../web/client/state/catalog.ts';
import { useRows, useValues } from '../../../web/client/state/results.ts';
import { type Query, useParameters, useUrlState } from '../../../web/client/state/url.ts';
import { longLabel, shortLabel } from './labels.ts';
import { NamesCredit, useNames } from './names.tsx';

const USUAL_ORIGIN = 'ATL';

const TRIP_COLUMNS: Column[] = [
  { name: 'date', type: 'date' },
  { name: 'origin', label: 'From' },
  { name: 'first_flight' },
  { name: 'via' },
  { name: 'second_flight' },
  { name: 'destination', label: 'To' },
  { name: 'total_delay', label: 'Total delay (min)', type: 'integer' },
];

/** A panel whose bars show names in place of codes. */
function NamedPanel({ panel, query }: { panel: Panel; query: Query | undefined }): VNode {
  const { columns } = useResult(panel.result);
  const names = useNames();
  const reply = useRows(panel.result, panel.type === 'bars' ? query : undefined);
  if (panel.type !== 'bars') return <PanelCard panel={panel} query={query} />;
  const { x } = panel;
  const data = reply.data?.map((row) => ({ ...row, [x]: shortLabel(names, x, String(row[x])) }));
  return <ChartCard panel={panel} table={{ columns: { ...columns, [x]: 'text' } }} reply={{ ...reply, data }} />;
}

function Rankings({ pipeline }: TabProps): VNode {
  const overall = pipeline.panels.filter((panel) => !variablesOf(panel).length);
  return (
    <>
      <div class="grid">
        {overall.map((panel) => (
          <NamedPanel key={panel.title} panel={panel} query={{}} />
        ))}
      </div>
      <NamesCredit />
    </>
  );
}

/** `instead` is what to show in place of a page that has no airport to choose. */
function useAirports(
  column: 'origin' | 'destination',
  origin?: string,
): { choices: { value: string; label: string }[]; instead?: VNode } {
  const names = useNames();
  const { data, error, loading } = useValues('route-delays', column, { origin });
  const choices = (data ?? []).map(String).map((code) => ({ value: code, label: longLabel(names, code) }));
  if (error) return { choices, instead: <Failure error={error} /> };
  const none = <Empty title={origin ? `No flights from ${origin}` : 'No flights'} />;
  return { choices, instead: loading || choices.length ? undefined : none };
}

function Airports({ pipeline }: TabProps): VNode {
  const [chosen, setParameters] = useParameters();
  const { choices: origins, instead: noOrigins } = useAirports('origin');
  const origin = chosen.origin ?? (origins.find(({ value }) => value === USUAL_ORIGIN) ?? origins[0])?.value;
  const { choices: destinations, instead: noDestinations } = useAirports('destination', origin);
  const destination =
    chosen.destination ?? (destinations.find(({ value }) => value !== origin) ?? destinations[0])?.value;
  if (noOrigins) return noOrigins;
  const route: Query = { origin, destination };
  const card = (panel: Panel): VNode => {
    const filters = variablesOf(panel).map(({ column }) => [column, route[column]] as const);
    const query = filters.every(([, value]) => value) ? Object.fromEntries(filters) : undefined;
    return <NamedPanel key={panel.title} panel={panel} query={query} />;
  };
  return (
    <>
      <div class="filters">
        <Select
          label="Origin"
          value={origin}
          onChange={(value) => setParameters({ origin: value, destination: undefined })}
          choices={origins}
        />
        <Select
          label="Destination"
          value={destination}
          onChange={(value) => setParameters({ destination: value })}
          choices={destinations}
        />
      </div>
      {noDestinations ?? (
        <div class="grid">{pipeline.panels.filter((panel) => variablesOf(panel).length).map(card)}</div>
      )}
      <NamesCredit />
    </>
  );
}

function TripFinder(): VNode {
  const [{ origin }, setParameters] = useParameters();
  const [via, setVia] = useUrlState('via');
  const [destination, setDestination] = useUrlState('destination');
  const [date, setDate] = useUrlState('date');
  const { choices: origins, instead } = useAirports('origin');
  const stops = useAirports('destination', origin).choices;
  const destinations = useAirports('destination', via).choices;
  const query = useAsOfQuery({ origin, via, destination, date });
  const { description } = useResult('two-leg-trips');
  if (instead) return instead;
  const setOrigin = (chosen?: string): void => setParameters({ origin: chosen, via: undefined });
  return (
    <>
      <div class="filters even">
        <Select label="From" value={origin} onChange={setOrigin} choices={origins} none="Choose" />
        <Select label="Via" value={via} onChange={setVia} choices={stops} none="Any" />
        <Select label="To" value={destination} onChange={setDestination} choices={destinations} none="Any" />
        <Input type="date" label="Date" value={date} onChange={setDate} lazy />
      </div>
      <Card title="Two-leg trips" description={description}>
        {origin ? (
          <RemoteTable
            path="/api/flights/trips"
            id="two-leg-trips"
            label="Two-leg trips"
            query={query}
            columns={TRIP_COLUMNS}
            empty={<Empty title="No such trip">Try another date or stop. Both days must be in the data.</Empty>}
          />
        ) : (
          <Empty title="Where from?">Choose an airport. The stop, the destination and the date narrow the trips.</Empty>
        )}
      </Card>
      <NamesCredit />
    </>
  );
}

export const flightsPages: PipelinePages = {
  tabs: [
    { path: '', title: 'Rankings', Page: Rankings, takesAsOf: true },
    { path: 'airports', title: 'Airports and routes', Page: Airports, takesAsOf: true },
    { path: 'trips', title: 'Trip finder', Page: TripFinder, takesAsOf: true },
  ],
};
