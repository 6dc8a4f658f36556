import { join } from 'node:path';
import { stagedColumns } from '../../core/define/source.ts';
import { DuckDb, rowValues, scanParquet } from '../../core/sql/duckdb.ts';
import { messagesOf } from '../../core/util/notes.ts';
import { readFile } from '../../core/versions/read-file.ts';
import { scratchFile, scratchFolder } from './scratch.ts';

const duck = new DuckDb(scratchFolder());

afterAll(() => duck.close());

/** Reads content as the file `feed.csv`, and gives the staged rows with the reader's report. */
export async function readContent(layout, content, hints = {}, previous = undefined) {
  const scratch = scratchFolder();
  const output = join(scratch, 'staged.parquet');
  const reading = await readFile(duck, { path: scratchFile('feed', content), name: 'feed.csv' }, layout, {
    output,
    scratch,
    hints,
    previous,
  });
  const staged = await duck.rows(`SELECT ${rowValues(stagedColumns(layout))} FROM ${scanParquet([output])}`);
  return { ...reading, notes: messagesOf(reading.notes), codes: reading.notes.map(({ code }) => code), staged };
}
