import fc from 'fast-check';
import { readSource } from '../../core/serve/source-rows.ts';
import { draftFrom } from '../../scaffold/draft/index.ts';
import { all } from '../support/feed.ts';
import { fileOf, stylePairs, tables } from '../support/publisher-styles.ts';
import { newRuntime } from '../support/runtime.ts';
import { scratchFile, scratchFolder } from '../support/scratch.ts';

const RUNS = Number(process.env.PROPERTY_RUNS ?? 60);
const SEED = Number(process.env.PROPERTY_SEED ?? 1);
const COLUMNS = { site: 'text', day: 'date', visits: 'integer', price: 'number' };

const sorted = (rows) => rows.map(({ site, day, visits, price }) => [site, day, visits, price].join()).sort();
const flagsOf = ({ decimal, dates }) => ({
  decimal: decimal === '.' ? 'point' : 'comma',
  ...(dates !== 'iso' && { 'date-order': dates }),
});

/** The source as `init` drafts it, or with nothing but its columns. Flags settle what the first version leaves open. */
async function sourceFor(runtime, path, style, isDrafted) {
  if (!isDrafted) return { columns: COLUMNS, key: ['site', 'day'], date: 'day' };
  const choices = { hints: flagsOf(style), key: ['site', 'day'] };
  const draft = await runtime.duck.session((session) =>
    draftFrom(session, { path, name: 'feed' }, scratchFolder(), choices),
  );
  return draft.source;
}

test('whatever a publisher changes, a later version gives the same rows or is kept out with its cause', async () => {
  const runtime = await newRuntime();
  const outcomes = { loaded: 0, keptOut: 0 };
  let count = 0;

  async function check(rows, [first, later], isDrafted) {
    const before = { ...first, hasLargerSheet: false };
    const name = `feed-${count++}`;
    const earlier = rows.filter(({ day }) => day < rows.at(-1).day);
    const [older, newer] = [scratchFile('feed', fileOf(earlier, before)), scratchFile('feed', fileOf(rows, later))];
    const source = { name, ...(await sourceFor(runtime, older, before, isDrafted)) };
    runtime.pipelines = [{ name, sources: [source], results: [] }];
    const shown = async () => sorted(await all(readSource(runtime, name)));

    await runtime.run({ pipeline: name, from: { [name]: older }, options: flagsOf(before) });
    expect(await shown()).toEqual(sorted(earlier));
    const { error, sources } = await runtime.attempt({ pipeline: name, from: { [name]: newer } });
    const cause = error ?? (sources[0].held && sources[0].unusual.join());
    outcomes[cause ? 'keptOut' : 'loaded']++;
    if (cause) expect(cause).toContain(newer);
    expect(await shown()).toEqual(sorted(cause ? earlier : rows));
  }

  await fc.assert(fc.asyncProperty(tables, stylePairs, fc.boolean(), check), {
    numRuns: RUNS,
    seed: SEED,
    endOnFailure: true,
  });
  // Keeping every version out would also give no wrong row.
  expect(outcomes.loaded).toBeGreaterThan(2 * outcomes.keptOut);
  expect(outcomes.keptOut).toBeGreaterThan(0);
}, 1_800_000);
