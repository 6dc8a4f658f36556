import fc from 'fast-check';
import { fingerprint } from '../../../core/util/hash.ts';
import { READER_REVISION } from '../../../core/versions/read-file.ts';
import { fileOf, stylePairs, tables } from '../../support/publisher-styles.ts';
import { readContent } from '../../support/reading.ts';
import { fileText } from '../../support/text.ts';

// Stored versions are read again only when READER_REVISION changes. So when this test fails, raise the revision and add
// its fingerprints. Those of a revision that has been released must stay as they are.
const OUTPUT = {
  3: { spellings: '8f0b32d61001fc447d651b4a', layouts: '8545822d96939995edf4488d', styles: '88d573fe531be8ed2942dd2e' },
};

const SPELLINGS = [
  '1234|-0|1.719|1,719|1.5|2,5|1,234.5|1.234,5|1 234,5|1.2e3|(5)|−5|007|9007199254740993|12%',
  '$1,200|125 b|51.6#|7 (p)|5 k|:|..|-|<5|[x]|NA|#N/A| x |true|No|2024-03-25|20240325|25.03.2024',
  '01/02/2024|3/25/24|1/1/68|25-Mar-2024|März 2024|2024Q1|2024-W05|2024|2024-03-25T07:30:00+02:00',
  '2024-10-27 02:30|2024-03-31 02:30|3/25/2024 1:05 PM|2024-02-30|45351.75|1709290800',
].flatMap((line) => line.split('|'));
const COLUMNS = [
  ...['text', 'integer', 'number', 'boolean', 'date', 'timestamp'].map((type) => ({ type })),
  { type: 'number', decimal: 'comma' },
  { type: 'date', dateOrder: 'dmy', twoDigitYearsFrom: 1950 },
  { type: 'timestamp', timeZone: 'Europe/Oslo' },
  { type: 'date', timeZone: 'America/Los_Angeles' },
  { type: 'timestamp', epoch: 'seconds' },
  { type: 'date', epoch: 'excel-1900' },
];
const LAYOUTS = [
  'Title /  / k;v / ;(l/s) / a;1 / b;2 /  / Source: made up',
  '# a comment / k,v / a,1 / # another / k,v / b,2 / c / "d,4 / e,5 / e,6',
  'k,v,w / a,1,2 / b,3,4 /  / Region,Men,Women / North,5,6',
  'k,v,w / r1,1,2 /  / r2,late,lost / r3,3,4',
  'k    v / a    1 / bb  22 / c    3',
  'K,V % / a,1',
  'k,v\r / "a\r\nb",1\r',
  'k,v, / ,Men,All / a,1,2',
  '<<<<<<< HEAD / k,v / a,1',
  '{"meta":{"n":2},"data":[{"k":"a","v":1.719},{"k":"b","v":"2"}]}',
  '{"k":["a","b"],"v":[1,2]}',
  '<r><row k="a"><v>1</v></row><row k="b"><v>2</v></row></r>',
];

/** The rows and the places of the rejects, or the kind of refusal. Messages may be reworded freely. */
async function outputOf(spec, content, hints = {}, previous = undefined) {
  try {
    const { staged, rejects, plan } = await readContent({ maxRejectedShare: 1, ...spec }, content, hints, previous);
    return { output: [staged, rejects.map(({ line }) => line)], plan };
  } catch (error) {
    if (!error.problem) throw error;
    return { output: error.problem.code };
  }
}

test("the reader's output is that of its revision", async () => {
  const outputs = { spellings: [], layouts: [], styles: [] };
  // Each spelling has a column of its own, or else the first one would decide how the others are read.
  const names = SPELLINGS.map((_, at) => `c${at}`);
  const diagonal = SPELLINGS.map((text, row) => names.map((_, at) => (at === row ? `"${text}"` : '')).join());
  for (const column of COLUMNS) {
    const columns = Object.fromEntries(names.map((name) => [name, column]));
    const hints = {
      ...(!('dateOrder' in column) && { 'date-order': 'mdy' }),
      ...(!('decimal' in column) && { decimal: 'point' }),
    };
    const rows = diagonal.map((line, at) => `r${at},${line}`);
    const { output } = await outputOf(
      { columns: { k: 'text', ...columns } },
      `k,${names.join()}\nfirst${','.repeat(names.length)}\n${rows.join('\n')}\n`,
      hints,
    );
    expect(output).toHaveLength(2);
    outputs.spellings.push(output);
  }
  for (const lines of LAYOUTS) {
    const spec = { columns: { k: 'text', v: 'number', w: { type: 'integer', optional: true } }, key: ['k'] };
    outputs.layouts.push((await outputOf(spec, fileText(lines))).output);
  }
  const spec = { columns: { site: 'text', day: 'date', visits: 'integer', price: 'number' } };
  for (const [rows, [before, after]] of fc.sample(fc.tuple(tables, stylePairs), { seed: 1, numRuns: 40 })) {
    const first = await outputOf(spec, fileOf(rows, before));
    outputs.styles.push(first.output, (await outputOf(spec, fileOf(rows, after), {}, first.plan)).output);
  }
  const found = Object.fromEntries(Object.entries(outputs).map(([name, output]) => [name, fingerprint(output)]));
  expect(found).toEqual(OUTPUT[READER_REVISION]);
});
