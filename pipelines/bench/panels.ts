import type { Panel } from '../../index.ts';

export const METHOD_NOTE =
  'lloyd is the naive k-means, our own from random starts. library is ml-kmeans, and exact finds the optimal split.';

// A call takes microseconds, so one pause of the machine would decide a mean. The charts have medians.
const byMonth = { type: 'lines', result: 'bench-months', by: 'method' } as const;
const bySize = { type: 'bars', result: 'bench-scaling', x: 'points', by: 'method' } as const;
const byQuery = { type: 'bars', result: 'bench-queries', x: 'query', by: 'engine', unit: 'milliseconds' } as const;

export const benchPanels: readonly Panel[] = [
  {
    ...byMonth,
    title: "Time to cluster a month's slopes",
    description: `Median over the seeds. ${METHOD_NOTE}`,
    y: 'median_ms',
    unit: 'milliseconds',
  },
  {
    ...byMonth,
    title: 'Seeds that reach the optimum',
    description: 'lloyd and library get the same starts, so their lines coincide.',
    y: 'optimal_share',
    unit: 'fraction',
  },
  {
    ...byMonth,
    title: 'Gap to the optimum',
    description: 'How far the mean WSSSE is above it.',
    y: 'gap',
    unit: 'fraction',
  },
  {
    ...bySize,
    title: 'Time by number of points',
    description: 'Median of the repeats. lloyd is the naive method.',
    y: 'median_ms',
    details: ['iterations'],
    unit: 'milliseconds',
    log: true,
  },
  { ...byQuery, title: 'Queries, cold', y: 'cold_ms' },
  { ...byQuery, title: 'Queries, warm', description: 'Median of the repeats.', y: 'median_ms' },
  {
    type: 'bars',
    title: 'Time to geocode a point',
    description: 'Median of the repeats.',
    result: 'bench-geocoding',
    x: 'geocoder',
    y: 'point_ms',
    wide: true,
    details: ['points', 'placed'],
    unit: 'milliseconds',
  },
  { type: 'table', title: 'Set-up', result: 'bench-setup' },
];
