import type { VNode } from 'preact';
import { isIsoDate } from '../../../core/schema/values/dates.ts';
import { Input, Select } from '../../../web/client/parts/fields.tsx';
import { useApi } from '../../../web/client/state/api.ts';
import { useRows } from '../../../web/client/state/results.ts';
import { useParameters } from '../../../web/client/state/url.ts';
import { WITH_MAINLAND } from '../reading.ts';
import type { Problems } from '../submission.ts';
import type { Places, Report } from './api.ts';

/** In a query, no state means the whole country. */
export type Selection = { country?: string; state?: string; date?: string };

const USUAL_COUNTRY = 'US';

export function useSelection(): Selection {
  const [{ country, state, date }] = useParameters();
  return { country, state, date };
}

/** A query opens on a country, so that the page has something to show. A submission never assumes one. */
export function useUsualCountry(): string | undefined {
  return useApi<Places>('/api/reports/places').data?.find(({ country }) => country === USUAL_COUNTRY)?.country;
}

export function placeName({ country = '', state, scope }: Selection & Pick<Report, 'scope'>): string {
  if (scope === 'mainland') return `${country} (mainland)`;
  return state ? `${state}, ${country}` : country;
}

/** Country, then state, then date, all kept in the address. `submitting` lets the user type a place that is not listed. */
export function PlaceFields({ problems = {}, submitting }: { problems?: Problems; submitting?: boolean }): VNode {
  const usual = useUsualCountry();
  const [{ country = submitting ? undefined : usual, state, date, other }, setParameters] = useParameters();
  const places = useApi<Places>('/api/reports/places').data;
  const typed = submitting && (other !== undefined || places?.length === 0);
  const known = places?.find((place) => place.country === country)?.states ?? [];
  // In a country with states, the row with no state is the mainland, which "Whole country" includes.
  const states = known.filter((name) => name || (!submitting && known.length > 1));
  // A submission without a state replaces the file's row without one, so the field says what that row covers.
  const asked = submitting && known.includes('') && isIsoDate(date ?? '') ? { country, state: '', date } : undefined;
  const [replaced] = useRows<Report>('region-daily', asked).data ?? [];
  const isMainland = submitting && (replaced?.scope === 'mainland' || WITH_MAINLAND.includes(country ?? ''));
  const noState = isMainland ? 'Mainland' : 'Whole country';
  const countryField = { label: 'Country', value: country, error: problems.country };
  const stateField = {
    label: 'State',
    value: state,
    error: problems.state,
    onChange: (value?: string) => setParameters({ state: value }),
  };
  return (
    <>
      {typed ? (
        <>
          <Input {...countryField} onChange={(value) => setParameters({ country: value })} />
          <Input {...stateField} placeholder={noState} />
        </>
      ) : (
        <>
          <Select
            {...countryField}
            none="Choose…"
            choices={places?.map((place) => place.country) ?? []}
            onChange={(value) => setParameters({ country: value, state: undefined })}
          />
          <Select
            {...stateField}
            none={noState}
            choices={states.map((value) => ({ value, label: value || 'Not in any state' }))}
          />
        </>
      )}
      <Input
        type="date"
        label="Date"
        value={date}
        error={problems.date}
        onChange={(value) => setParameters({ date: value })}
      />
    </>
  );
}
