import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { plural } from '../../../core/util/text.ts';
import { formatMoment, formatNumber, MISSING } from '../../../web/client/format.ts';
import { Card } from '../../../web/client/parts/card.tsx';
import { DataTable } from '../../../web/client/parts/data-table.tsx';
import { Input } from '../../../web/client/parts/fields.tsx';
import { Await, Banner, Empty, Message } from '../../../web/client/parts/states.tsx';
import { LIVE_EVERY, StreamBanners, useStream } from '../../../web/client/parts/stream-state.tsx';
import type { Column } from '../../../web/client/parts/table-view.tsx';
import { type ApiError, send, useApi } from '../../../web/client/state/api.ts';
import { useParameters, withQuery } from '../../../web/client/state/url.ts';
import { checkSubmission, type PlaceAndDate, type Problems, type Submission } from '../submission.ts';
import { PlaceFields, placeName, useSelection } from './place-fields.tsx';

type Listed = Submission & { submitted_at: string };
type Typed = Partial<Record<'confirmed' | 'deaths' | 'recovered', string>>;
type Outcome = { sent: 'Submitted' | 'Withdrawn'; report: PlaceAndDate } | { error: string };

const MOST_LISTED = 1000;

function keyOf({ country, state, date }: PlaceAndDate): PlaceAndDate {
  return { country, state, date };
}

function OutcomeBanner({ outcome }: { outcome: Outcome }): VNode {
  if ('error' in outcome)
    return (
      <Banner tone="bad">
        <Message text={outcome.error} />
      </Banner>
    );
  const { report, sent } = outcome;
  return (
    <Banner tone="good">
      <strong>{sent}:</strong> {placeName(report)} on {report.date}.{' '}
      <a href={withQuery('/pipelines/reports', { ...keyOf(report), state: report.state || undefined })}>
        See it on the query page
      </a>
    </Banner>
  );
}

function Submitted(props: { onCorrect: (row: Listed) => void; onWithdraw: (row: Listed) => void; lag: number }): VNode {
  const reply = useApi<Listed[]>(`/api/submissions?limit=${MOST_LISTED}`, LIVE_EVERY);
  const columns: Column<Listed>[] = [
    { name: 'country' },
    { name: 'state', show: ({ state }) => state || 'No state' },
    { name: 'date', type: 'date' },
    ...['confirmed', 'deaths', 'recovered'].map((name) => ({ name, type: 'integer' as const })),
    { name: 'submitted_at', label: 'Submitted', show: (row) => formatMoment(row.submitted_at) },
    {
      name: 'change',
      show: (row) => (
        <span class="actions">
          <button class="small" onClick={() => props.onCorrect(row)}>
            Correct
          </button>
          <button class="small" onClick={() => props.onWithdraw(row)}>
            Withdraw
          </button>
        </span>
      ),
    },
  ];
  const waiting = props.lag ? ` ${plural(props.lag, 'more is', 'more are')} waiting in the stream.` : '';
  return (
    <Card
      title="Submissions"
      description={`${reply.more ? `The latest ${formatNumber(MOST_LISTED)}. ` : ''}Each wins over the file until it is withdrawn.${waiting}`}
    >
      <Await reply={reply}>
        {(rows) => (
          <DataTable
            id="submissions"
            label="Submissions"
            columns={columns}
            rows={rows}
            pageSize={10}
            empty={<Empty title="None yet" />}
          />
        )}
      </Await>
    </Card>
  );
}

export function SubmitPage(): VNode {
  const selection = useSelection();
  const stream = useStream('reports');
  const [{ other }, setParameters] = useParameters();
  const [typed, setTyped] = useState<Typed>({});
  const [tried, setTried] = useState(false);
  const [busy, setBusy] = useState(false);
  const [outcome, setOutcome] = useState<Outcome>();

  const { value, problems = {} } = checkSubmission(
    { ...selection, ...typed, recovered: typed.recovered ?? null },
    new Date(),
  );
  // Until the first attempt to submit, only fields with text show their errors.
  const shown: Problems = Object.fromEntries(
    Object.entries(problems).filter(([field]) => tried || typed[field as keyof Typed]),
  );
  const active = Number(typed.confirmed) - Number(typed.deaths) - Number(typed.recovered);

  const request = (method: 'POST' | 'DELETE', report: PlaceAndDate): void => {
    setBusy(true);
    setOutcome(undefined);
    void send(method, '/api/submissions', report)
      .then(
        () => setOutcome({ sent: method === 'POST' ? 'Submitted' : 'Withdrawn', report }),
        (error: ApiError) => setOutcome({ error: error.message }),
      )
      .finally(() => setBusy(false));
  };
  const onSubmit = (event: Event): void => {
    event.preventDefault();
    setTried(!value);
    if (!value) setOutcome(undefined);
    else if (!busy) request('POST', value);
  };
  const correct = ({ confirmed, deaths, recovered, ...row }: Listed): void => {
    setParameters({ ...keyOf(row), state: row.state || undefined });
    setTyped({ confirmed: String(confirmed), deaths: String(deaths), recovered: recovered?.toString() });
    setOutcome(undefined);
    scrollTo(0, 0);
  };
  // The rows move when one goes, so the second click of a double click would land on another's button.
  const withdraw = (row: Listed): void => {
    if (!busy && confirm(`Withdraw the report for ${placeName(row)} on ${row.date}?`)) request('DELETE', keyOf(row));
  };
  const countField = (field: keyof Typed, label: string, placeholder?: string): VNode => (
    <Input
      label={label}
      value={typed[field]}
      error={shown[field]}
      placeholder={placeholder}
      onChange={(text) => setTyped((before) => ({ ...before, [field]: text }))}
    />
  );

  return (
    <>
      <StreamBanners status={stream} />
      <Card
        title="Submit a report"
        description="Totals up to and including the date. Submitting again for the same place and date corrects it."
      >
        <form class="report-form" noValidate onSubmit={onSubmit}>
          <div class="filters">
            <PlaceFields problems={shown} submitting />
          </div>
          <div class="filters">
            {countField('confirmed', 'Confirmed')}
            {countField('deaths', 'Deaths')}
            {countField('recovered', 'Recovered', 'Not reported')}
            <div class="field">
              <label for="active">Active</label>
              <output id="active">{Number.isInteger(active) && active >= 0 ? formatNumber(active) : MISSING}</output>
            </div>
          </div>
          <div class="actions">
            <button class="primary" aria-disabled={busy}>
              Submit
            </button>
            <button
              type="button"
              class="quiet"
              aria-pressed={other !== undefined}
              onClick={() => setParameters({ other: other === undefined ? '' : undefined })}
            >
              A place that is not listed
            </button>
          </div>
        </form>
      </Card>
      {outcome && <OutcomeBanner outcome={outcome} />}
      <Submitted lag={stream?.lag ?? 0} onCorrect={correct} onWithdraw={withdraw} />
    </>
  );
}
