import { appendFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { readColumns, sourceColumns, type Layout } from '../define/source.ts';
import { InputError } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { fileList, quoteName, quoteText, SQL_TYPES } from '../sql/dialect.ts';
import { type Session } from '../sql/duckdb.ts';
import { formatCount, plural } from '../words.ts';
import type { Header } from './header.ts';
import type { Hints } from './hints.ts';
import { recordsOf } from './records.ts';
import { RowReader } from './row-reader.ts';
import { brokenRuleSql, enforcedKey, stagedSql, textValue } from './staging-sql.ts';
import type { LocalFile } from './unpack.ts';

export interface SetAside {
  line: number;
  lines: number;
  cause: string;
}

export interface CarefulReading {
  rows: number;
  faulty: SetAside[];
  /** Rows whose key comes again further down. */
  repeated: SetAside[];
}

interface Job {
  file: LocalFile;
  encoding: string;
  header: Header;
  layout: Layout;
  hints: Hints;
  scratch: string;
  output: string;
  partition: string;
  signal?: AbortSignal;
}

/** Stages a file in any form that people save, record by record. */
export async function readCarefully(session: Session, job: Job): Promise<CarefulReading> {
  const { file, layout, header, hints } = job;
  const reader = new RowReader(file.name, layout, header, hints);
  const plain = join(job.scratch, 'plain.csv');
  let pass = await writePlain(job, reader, plain);
  if (reader.needsAnotherPass()) pass = await writePlain(job, reader, plain);

  await session.run(`CREATE OR REPLACE TEMP TABLE careful AS ${plainSql(plain, layout)}`);
  const rule = brokenRuleSql(layout);
  const readRows = withDates(layout, reader.dates);
  let { faulty } = pass;
  if (layout.rules) {
    const broken = `SELECT _line AS line, _lines AS lines, min(${rule}) AS cause FROM ${readRows} WHERE ${rule} IS NOT NULL GROUP BY ALL`;
    faulty = faulty.concat(await session.rows<SetAside>(`${broken} ORDER BY line LIMIT ${LIMITS.rejectedRows + 1}`));
    assertFewEnough(file, faulty);
    await session.run(`DELETE FROM careful WHERE _line IN (SELECT line FROM (${broken}))`);
  }
  const repeated = await dropRepeated(session, layout);
  const columns = Object.keys(readColumns(layout)).map(quoteName).join(', ');
  await session.toParquet(stagedSql(layout, `SELECT ${columns} FROM ${readRows}`), job.output, {
    partition: job.partition,
  });
  return { rows: pass.rows, faulty: faulty.sort((a, b) => a.line - b.line), repeated };
}

function assertFewEnough(file: LocalFile, faulty: readonly SetAside[]): void {
  if (faulty.length <= LIMITS.rejectedRows) return;
  const { line, cause } = faulty[0]!;
  throw new InputError(
    file.name,
    line,
    `${cause}. More than the limit of ${plural(LIMITS.rejectedRows, 'row')} would be set aside`,
  );
}

async function writePlain(job: Job, reader: RowReader, path: string): Promise<{ rows: number; faulty: SetAside[] }> {
  const faulty: SetAside[] = [];
  let rows = 0;
  await writeFile(path, '');
  for await (const records of recordsOf(job.file, job.encoding, job.header)) {
    job.signal?.throwIfAborted();
    let text = '';
    for (const record of records) {
      const outcome = reader.read(record);
      if ('plain' in outcome) text += `${outcome.plain}\n`;
      else faulty.push({ line: record.line, lines: record.lines, cause: outcome.cause });
    }
    rows += records.length;
    assertFewEnough(job.file, faulty);
    if (text) await appendFile(path, text);
  }
  return { rows, faulty };
}

function plainSql(path: string, layout: Layout): string {
  const columns = sourceColumns(layout);
  const types = [
    "_line: 'BIGINT', _lines: 'BIGINT'",
    ...columns.map(([name, { type }]) => `${quoteText(name)}: '${SQL_TYPES[type]}'`),
    ...(layout.dateHeaders ? ["_values: 'STRING'"] : []),
  ];
  const texts = columns
    .filter(([, { type }]) => type === 'text')
    .map(([name]) => `${textValue(layout, name, quoteName(name))} AS ${quoteName(name)}`);
  return `SELECT * ${texts.length ? `REPLACE (${texts.join(', ')})` : ''} FROM read_csv(${fileList([path])},
    auto_detect = false, header = false, delim = ',', quote = '"', escape = '"', new_line = '\\n', allow_quoted_nulls = false,
    hive_partitioning = false, max_line_size = ${3 * LIMITS.lineBytes}, buffer_size = ${4 * LIMITS.lineBytes}, columns = {${types.join(', ')}})`;
}

/** The table of rows, with a row a day where the file has a column a day. */
function withDates({ dateHeaders }: Layout, dates: readonly string[]): string {
  if (!dateHeaders) return 'careful';
  const days = `CAST(string_split(${quoteText(dates.join('|'))}, '|') AS DATE[])`;
  return `(SELECT * EXCLUDE (_values), unnest(${days}) AS ${quoteName(dateHeaders.date)},
    TRY_CAST(unnest(string_split(_values, '|')) AS ${SQL_TYPES[dateHeaders.type]}) AS ${quoteName(dateHeaders.value)} FROM careful)`;
}

async function dropRepeated(session: Session, layout: Layout): Promise<SetAside[]> {
  const rowKey = (layout.clean ?? layout).key?.filter((column) => column !== layout.dateHeaders?.date);
  const key = enforcedKey({ ...layout, key: rowKey });
  if (key === undefined) return [];
  const outranked = `SELECT _line AS line, _lines AS lines, max(_line) OVER (${key && `PARTITION BY ${key}`}) AS winner FROM careful QUALIFY line < winner`;
  const rows = await session.rows<{ line: number; lines: number; winner: number }>(`${outranked} ORDER BY line`);
  if (rows.length) await session.run(`DELETE FROM careful WHERE _line IN (SELECT line FROM (${outranked}))`);
  return rows.map(({ line, lines, winner }) => ({
    line,
    lines,
    cause: `line ${formatCount(winner)} has the same ${rowKey!.join(' and ')}, and the last row counts`,
  }));
}
