// Turns workbooks of flights into Parquet with Millrace and with pandas_peer.py. A time counts only for the same rows.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { quoteText } from '../core/sql/dialect.ts';
import { formatCount } from '../core/util/text.ts';
import { PACKAGE_ROOT } from '../core/util/version.ts';
import { installPython, pythonOf } from '../services/install/python.ts';
import { writeFlights } from './made-up-flights.ts';
import {
  besideCheckout,
  median,
  timeMillrace,
  timeProgram,
  type Benchmark,
  type Comparison,
  type Timed,
} from './measure.ts';
import { filesBelow, runSql } from './support.ts';

const PANDAS = '3.1.2';
const PACKAGES = [
  `pandas==${PANDAS}`,
  'python-calamine==0.12.0',
  'pyarrow==27.0.0',
  'xlsxwriter==3.3.8',
  'openpyxl==3.1.5',
];
const TEXT_COLUMNS = ['UniqueCarrier', 'TailNum', 'Origin', 'Dest', 'CancellationCode'];

interface Column {
  header: string;
  type: 'text' | 'integer' | 'date';
}

const SQL_TYPES = { text: 'VARCHAR', integer: 'BIGINT', date: 'DATE' };

/** Types every column, as pandas does. Its one result is there only because a pipeline needs one. */
function pipelineOf(columns: readonly Column[]): string {
  const declared = columns.map(({ header, type }) => [header.toLowerCase(), { type, from: [header], nulls: ['NA'] }]);
  return `import { definePipeline } from 'millrace';
export default definePipeline({
  name: 'week',
  sources: [{ name: 'week', url: './flights.xlsx', columns: ${JSON.stringify(Object.fromEntries(declared))} }],
  results: [{
    name: 'week-count', inputs: ['week'], key: ['name'], columns: { name: 'text', flights: 'integer' },
    sql: "SELECT 'all' AS name, count(*) AS flights FROM week",
  }],
});
`;
}

async function checkSameRows(columns: readonly Column[], home: string, peerFile: string): Promise<void> {
  const staged = filesBelow(home).filter((file) => /staged.*\.parquet$/.test(file));
  const typed = columns.map(({ header, type }) => `CAST("${header}" AS ${SQL_TYPES[type]})`).join(', ');
  const [ours, theirs] = [staged, [peerFile]].map(
    (files) => `SELECT ${typed} FROM read_parquet([${files.map(quoteText).join(', ')}])`,
  );
  await runSql(
    `${peerFile}.spill`,
    `SELECT error('Millrace and pandas wrote different rows')
      FROM ((${ours} EXCEPT ALL ${theirs}) UNION ALL (${theirs} EXCEPT ALL ${ours}))`,
  );
}

export const benchmark: Benchmark = async ({ folder, quick, say }) => {
  const at = (name: string): string => join(folder, name);
  const python = pythonOf(await installPython(`pandas-${PANDAS}`, PACKAGES));
  // An empty value lets Python keep its compiled code, without which the peer would start slowly each time.
  const timePython = (script: string, ...args: string[]): Promise<Timed> =>
    timeProgram(python, [join(PACKAGE_ROOT, 'bench', script), ...args], { PYTHONDONTWRITEBYTECODE: '' });

  const real = quick ? undefined : besideCheckout('data/flights/2008-01-week1.csv.gz');
  if (real) writeFileSync(at('flights.csv'), gunzipSync(readFileSync(real)));
  else await writeFlights(at('flights.csv'), quick ? 5000 : 140_000);
  const [headerLine = '', ...lines] = readFileSync(at('flights.csv'), 'utf8').trimEnd().split('\n');
  const inCsv = headerLine
    .split(',')
    .map((header): Column => ({ header, type: TEXT_COLUMNS.includes(header) ? 'text' : 'integer' }));
  writeFileSync(at('millrace.config.json'), JSON.stringify({ pipelines: ['./pipeline.ts'] }));

  const comparisons: Comparison[] = [];
  const columnsBy: Record<string, Column[]> = {
    xlsxwriter: inCsv,
    openpyxl: [...inCsv, { header: 'Date', type: 'date' }],
  };
  for (const [writer, columns] of Object.entries(columnsBy)) {
    say(`making a workbook with ${writer}, and reading it`);
    await timePython('write_workbook.py', writer, at('flights.csv'), at('flights.xlsx'));
    writeFileSync(at('pipeline.ts'), pipelineOf(columns));
    const rounds: { ours: Timed; peer: Timed }[] = [];
    for (let round = 0; round <= (quick ? 1 : 5); round++) {
      rmSync(at('home'), { recursive: true, force: true });
      const ours = await timeMillrace(at('home'), ['run', 'week', '--direct'], {
        MILLRACE_CONFIG: at('millrace.config.json'),
      });
      const peer = await timePython('pandas_peer.py', at('flights.xlsx'), at('peer.parquet'));
      // The first round only warms the caches of both.
      if (round) rounds.push({ ours, peer });
    }
    await checkSameRows(columns, at('home'), at('peer.parquet'));

    const medians = (measure: 'seconds' | 'megabytes'): Pick<Comparison, 'ours' | 'baseline'> => ({
      ours: median(rounds.map(({ ours }) => ours[measure])),
      baseline: median(rounds.map(({ peer }) => peer[measure])),
    });
    const name = `${writer}'s workbook to Parquet, against pandas with calamine`;
    const note = `${formatCount(lines.length)} ${real ? 'real' : 'generated'} flights`;
    comparisons.push(
      { name: `${name}: time`, unit: 's', ...medians('seconds'), target: { atMost: 1 }, note },
      { name: `${name}: peak memory`, unit: 'MB', ...medians('megabytes') },
    );
  }
  return comparisons;
};
