import { definePipeline } from '../../index.ts';

/** A small pipeline for tests of the core: water levels by station and day. */
export const levelsSource = {
  name: 'levels',
  columns: { day: 'date', station: 'text', level: 'number' },
  key: ['station', 'day'],
  date: 'day',
} as const;

export const levelsResult = {
  name: 'station-means',
  inputs: ['levels'],
  options: { datum: { help: 'added to every level', default: 0 } },
  sql: 'SELECT station, avg(level) + :datum AS mean FROM levels GROUP BY station',
  columns: { station: 'text', mean: 'number' },
  key: ['station'],
  checks: [{ name: 'highest mean', sql: 'SELECT max(mean) FROM result', max: 100 }],
} as const;

export const river = definePipeline({ name: 'river', sources: [levelsSource], results: [levelsResult] });

/** The CSV for `{ station: [level on 1 January, on the 2nd, …] }`. */
export function levelsCsv(stations: Record<string, number[]>) {
  const rows = Object.entries(stations).flatMap(([station, levels]) =>
    levels.map((level, at) => `2024-01-${String(at + 1).padStart(2, '0')},${station},${level}\n`),
  );
  return `day,station,level\n${rows.join('')}`;
}

/** The same for `newFeed`: one level for each station, and their sum. */
export const LEVELS = { columns: { station: 'text', level: 'integer' }, key: ['station'] };
export const TOTAL = {
  name: 'total',
  inputs: ['feed'],
  sql: 'SELECT 1 AS id, sum(level) AS level FROM feed',
  columns: { id: 'integer', level: 'integer' },
  key: ['id'],
};
