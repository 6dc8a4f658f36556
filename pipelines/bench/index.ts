import { benchPanels, METHOD_NOTE } from './panels.ts';
import type { Pipeline, Result } from '../../index.ts';
import { measurements } from './measurements.ts';

const CLUSTERING_COLUMNS = {
  runs: 'integer',
  mean_ms: 'number',
  stddev_ms: 'number',
  iterations: 'number',
  wssse: 'number',
  optimum: 'number',
  gap: 'number',
  optimal_share: 'number',
  median_ms: 'number',
} as const;

function clusteringSql(suite: string): string {
  return `
    SELECT subject AS month, size AS points, method, count(*) AS runs, avg(milliseconds) AS mean_ms,
           stddev_samp(milliseconds) AS stddev_ms, avg(iterations) AS iterations, avg(wssse) AS wssse, optimum,
           coalesce(avg(wssse - optimum) / nullif(optimum, 0), 0) AS gap,
           avg(CAST(CASE WHEN wssse <= optimum * (1 + 1e-9) THEN 1 ELSE 0 END AS DOUBLE)) AS optimal_share,
           median(milliseconds) AS median_ms
    FROM (
      SELECT *, min(CASE WHEN method = 'exact' THEN wssse END) OVER (PARTITION BY subject) AS optimum
      FROM measurements WHERE suite = '${suite}'
    ) trials
    GROUP BY subject, size, method, optimum`;
}

const setup: Result = {
  name: 'bench-setup',
  title: 'Set-up',
  description: 'The machine, versions, inputs and counts behind the figures.',
  inputs: ['measurements'],
  sql: "SELECT subject AS item, fact FROM measurements WHERE suite = 'setup'",
  columns: { item: 'text', fact: 'text' },
  key: ['item'],
  lookupColumns: 0,
};

const months: Result = {
  name: 'bench-months',
  title: "Clustering each month's slopes",
  description: `Times over the seeds, the gap to the optimum, and the share of seeds that reach it. ${METHOD_NOTE}`,
  inputs: ['measurements'],
  sql: clusteringSql('months'),
  columns: { month: 'text', method: 'text', points: 'integer', ...CLUSTERING_COLUMNS },
  key: ['month', 'method'],
  time: 'month',
  checks: [{ name: 'methods that beat exact', sql: 'SELECT count(*) FROM result WHERE gap < -1e-9', max: 0 }],
};

const scaling: Result = {
  name: 'bench-scaling',
  title: 'Clustering generated points',
  description: 'The same figures on growing numbers of log-normal points.',
  inputs: ['measurements'],
  sql: clusteringSql('scaling'),
  columns: { points: 'integer', method: 'text', ...CLUSTERING_COLUMNS },
  key: ['points', 'method'],
  lookupColumns: 0,
  checks: months.checks,
};

const queries: Result = {
  name: 'bench-queries',
  title: 'Queries',
  description: "Each of covid's queries in a new session, and then again in the same one.",
  inputs: ['measurements'],
  sql: `
    SELECT subject AS "query", method AS engine, max(size) AS row_count, max(run) AS runs,
           max(CASE WHEN run = 0 THEN milliseconds END) AS cold_ms,
           avg(CASE WHEN run > 0 THEN milliseconds END) AS warm_ms,
           stddev_samp(CASE WHEN run > 0 THEN milliseconds END) AS stddev_ms,
           median(CASE WHEN run > 0 THEN milliseconds END) AS median_ms
    FROM measurements WHERE suite = 'queries' GROUP BY subject, method`,
  columns: {
    query: 'text',
    engine: 'text',
    row_count: 'integer',
    runs: 'integer',
    cold_ms: 'number',
    warm_ms: 'number',
    stddev_ms: 'number',
    median_ms: 'number',
  },
  key: ['query', 'engine'],
  lookupColumns: 0,
};

const geocoding: Result = {
  name: 'bench-geocoding',
  title: 'Geocoding',
  description: "The time to geocode the file's points.",
  inputs: ['measurements'],
  sql: `
    SELECT subject AS geocoder, size AS points, min(found) AS placed, count(*) AS runs, avg(milliseconds) AS mean_ms,
           stddev_samp(milliseconds) AS stddev_ms, median(milliseconds) / size AS point_ms
    FROM measurements WHERE suite = 'geocoding' GROUP BY subject, size`,
  columns: {
    geocoder: 'text',
    points: 'integer',
    placed: 'integer',
    runs: 'integer',
    mean_ms: 'number',
    stddev_ms: 'number',
    point_ms: 'number',
  },
  key: ['geocoder'],
  lookupColumns: 0,
};

export const bench: Pipeline = {
  name: 'bench',
  title: 'Benchmark',
  description: 'How fast clustering, queries and geocoding are here.',
  sources: [measurements],
  results: [setup, months, scaling, queries, geocoding],
  panels: benchPanels,
  schedule: false,
};
