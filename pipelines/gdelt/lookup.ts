import { byColumns, collect, type Filter, type LookupContext, type Option, type Row } from '../../index.ts';
import { boxProblem, edgesOf } from './box.ts';
import { PAIRS_TABLE, pairsSql, PERIOD_LENGTH, RESULT_BY, type Period } from './periods.ts';

export const PAIR_OPTIONS: Readonly<Record<string, Option>> = {
  by: { help: 'the length of a period', default: 'day', choices: Object.keys(PERIOD_LENGTH) },
  country: {
    help: 'keep the pairs with this CAMEO code on either side',
    default: '',
    problem: (code) => (/^[a-z]{3}$/i.test(code) ? undefined : 'takes a CAMEO code of three letters, such as FRA'),
  },
  box: { help: 'keep the events that happened inside west,south,east,north', default: '', problem: boxProblem },
};

export function lookUpPairs(context: LookupContext): AsyncIterable<Row[]> {
  const { options, filter: asked } = context;
  const by = options.by as Period;
  const country = String(options.country).toUpperCase();
  // All the periods have one length, so plain bounds say the same, and a store can seek to them.
  const range = asked.range && { ...asked.range, from: asked.range.from?.slice(0, PERIOD_LENGTH[by]), periods: false };
  const filter = { ...asked, range };
  if (options.box) return pairsInBox(context, by, country, filter);
  const read = (narrowed: Filter): AsyncIterable<Row[]> => context.read(RESULT_BY[by], narrowed);
  return country ? pairsWith(country, filter, read) : read(filter);
}

async function* pairsWith(
  country: string,
  filter: Filter,
  read: (filter: Filter) => AsyncIterable<Row[]>,
): AsyncIterable<Row[]> {
  const { equals = {} } = filter;
  const sides = ['actor1', 'actor2'];
  if (sides.some((side) => equals[side] === country)) return yield* read(filter);
  const [asFirst = [], asSecond = []] = await Promise.all(
    sides.map(async (side) =>
      side in equals ? [] : collect(read({ ...filter, equals: { ...equals, [side]: country } })),
    ),
  );
  // The country's pair with itself comes from both reads.
  yield [...asFirst, ...asSecond.filter(({ actor1 }) => actor1 !== country)].sort(byColumns(PAIRS_TABLE.key));
}

/** No table can hold every box, so this one is computed from the staged events of the periods asked for. */
function pairsInBox(context: LookupContext, by: Period, country: string, filter: Filter): AsyncIterable<Row[]> {
  const [west, south, east, north] = edgesOf(String(context.options.box)) as [number, number, number, number];
  const conditions = [
    'latitude BETWEEN :south AND :north',
    // A box whose west edge is the greater spans the 180th meridian.
    `(longitude >= :west ${west <= east ? 'AND' : 'OR'} longitude <= :east)`,
    ...(country ? ['(actor1 = :country OR actor2 = :country)'] : []),
  ];
  const slices = (day: string): boolean => {
    const period = day.slice(0, PERIOD_LENGTH[by]);
    const { from = period, to = period } = filter.range ?? {};
    return period >= from && period <= to && period === (filter.equals?.period ?? period);
  };
  const parameters = { west, south, east, north, country };
  return context.compute(pairsSql(by, conditions.join(' AND ')), parameters, { filter, slices });
}
