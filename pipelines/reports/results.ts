import type { Result } from '../../index.ts';
import { COUNTS } from './columns.ts';
import { LOCAL_PLACES } from './local-places.ts';
import { WITH_MAINLAND } from './reading.ts';
import { RENAMED } from './renamed.ts';
import { CURRENT_SUBMISSIONS } from './submissions.ts';

/** DuckDB and Spark escape a quote in different ways, so it is spelt by its code. */
function literal(text: string | undefined): string {
  return text === undefined ? 'NULL' : `'${text.replaceAll("'", "' || chr(39) || '")}'`;
}

function values(rows: readonly (readonly (string | undefined)[])[], alias: string): string {
  return `SELECT * FROM (VALUES ${rows.map((row) => `(${row.map(literal).join(', ')})`).join(', ')}) AS ${alias}`;
}

const RENAMES = RENAMED.map(({ from, to }) => [from[0], from[1], to[0], to[1]]);
const ENDINGS = LOCAL_PLACES.map(({ country, ending, state }) => [country, ending, state]);

/** `whole` gives the SQL for a count where it may be set against the others. */
function figures(whole = (count: string): string => count): string {
  const [confirmed, deaths, recovered] = COUNTS.map(whole);
  return `confirmed, ${confirmed} - ${deaths} - ${recovered} AS active, deaths, recovered,
    CAST(${recovered} AS DOUBLE) / nullif(${confirmed}, 0) AS recovery_rate,
    CAST(${deaths} AS DOUBLE) / nullif(${confirmed}, 0) AS death_rate`;
}

function eachCount(sql: (count: string) => string): string {
  return COUNTS.map(sql).join(', ');
}

const FIGURE_COLUMNS = {
  confirmed: 'integer',
  active: 'integer',
  deaths: 'integer',
  recovered: 'integer',
  recovery_rate: 'number',
  death_rate: 'number',
  origin: 'text',
} as const;

export const regionDaily: Result = {
  name: 'region-daily',
  title: 'Regions by day',
  description: "Each state's totals on each day. A submitted report wins over the publisher's.",
  inputs: ['daily', 'submissions'],
  sql: `
    WITH renames AS (
      ${values(RENAMES, 'renames (old_country, old_state, new_country, new_state)')}
    ), local_places AS (
      ${values(ENDINGS, 'local_places (in_country, ending, in_state)')}
    ), renamed AS (
      SELECT coalesce(new_country, country) AS country, coalesce(new_state, state) AS state, date, confirmed, deaths, recovered
      FROM daily LEFT JOIN renames ON country = old_country AND state = coalesce(old_state, state)
    ), ranked AS (
      -- For some days a place stood under two names, one of them stale. They are the same cases, so the higher counts.
      SELECT *, row_number() OVER (
        PARTITION BY country, state, date ORDER BY confirmed DESC NULLS LAST, deaths DESC NULLS LAST, recovered DESC NULLS LAST
      ) AS place FROM renamed
    ), reported AS (
      SELECT country, coalesce(in_state, state) AS state, date, ${eachCount((count) => `sum(${count}) AS ${count}`)}
      FROM ranked LEFT JOIN local_places ON country = in_country AND right(state, length(ending)) = ending
      WHERE place = 1 GROUP BY 1, 2, 3
    ), countries AS (
      SELECT country, date, count(*) AS file_parts, min(state) = '' AND max(state) <> '' AS has_mainland
      FROM reported GROUP BY country, date
    ), submitted AS (
      -- A submission takes the file's spelling of its place.
      SELECT coalesce(min(countries.country), sent.country) AS country, coalesce(min(reported.state), sent.state) AS state,
        sent.date, sent.confirmed, sent.deaths, sent.recovered
      FROM (${CURRENT_SUBMISSIONS}) AS sent
      LEFT JOIN countries ON lower(countries.country) = lower(sent.country) AND countries.date = sent.date
      LEFT JOIN reported
        ON reported.country = countries.country AND lower(reported.state) = lower(sent.state) AND reported.date = sent.date
      GROUP BY sent.country, sent.state, sent.date, sent.confirmed, sent.deaths, sent.recovered
    ), merged AS (
      SELECT *, 'submitted' AS origin FROM submitted
      UNION ALL
      SELECT *, 'file' AS origin FROM reported
      WHERE NOT EXISTS (
        SELECT 1 FROM submitted
        WHERE submitted.country = reported.country AND submitted.state = reported.state AND submitted.date = reported.date
      )
    )
    SELECT country, state, date, ${figures()}, origin, coalesce(file_parts, 0) AS file_parts,
      CASE WHEN state <> '' THEN 'state'
        WHEN has_mainland OR country IN (${WITH_MAINLAND.map(literal).join(', ')}) THEN 'mainland'
        ELSE 'country' END AS scope
    FROM merged LEFT JOIN countries USING (country, date)`,
  columns: { country: 'text', state: 'text', date: 'date', ...FIGURE_COLUMNS, scope: 'text', file_parts: 'integer' },
  key: ['country', 'state', 'date'],
  lookupColumns: 2,
  time: 'date',
  slices: { column: 'date' },
};

export const countryDaily: Result = {
  name: 'country-daily',
  title: 'Countries by day',
  description: "The sum of each country's parts, unless there is a report for the whole country.",
  inputs: ['region-daily'],
  sql: `
    WITH marked AS (
      SELECT *, max(CASE WHEN scope = 'country' THEN 1 ELSE 0 END) OVER (PARTITION BY country, date) AS has_whole
      FROM region_daily
    ), summed AS (
      -- Only the file says which parts a country has, so without it the submitted ones add up to no total.
      SELECT country, date, count(*) AS parts, max(has_whole + file_parts) > 0 AS has_total,
        ${eachCount((count) => `CASE WHEN max(has_whole + file_parts) > 0 THEN sum(${count}) END AS ${count}`)},
        -- A part with no cases has no deaths or recoveries to leave out.
        ${eachCount((count) => `count(CASE WHEN ${count} IS NULL AND coalesce(confirmed, 1) <> 0 THEN 1 END) AS without_${count}`)},
        CASE WHEN min(origin) = max(origin) THEN min(origin) ELSE 'mixed' END AS origin
      FROM marked WHERE has_whole = 0 OR scope = 'country' GROUP BY country, date
    )
    SELECT country, date, ${figures((count) => `(CASE WHEN without_${count} = 0 THEN ${count} END)`)}, origin, parts,
      CASE WHEN has_total THEN nullif(concat_ws('; ', ${eachCount(
        (count) => `CASE WHEN ${count} IS NOT NULL AND without_${count} > 0
          THEN concat('${count} of ', CAST(without_${count} AS STRING), ' of the ', CAST(parts AS STRING), ' parts') END`,
      )}), '') ELSE 'every part that was not submitted' END AS missing
    FROM summed`,
  columns: { country: 'text', date: 'date', ...FIGURE_COLUMNS, parts: 'integer', missing: 'text' },
  key: ['country', 'date'],
  time: 'date',
  slices: { column: 'date' },
};
