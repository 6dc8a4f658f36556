import { partitionName, type Part, type Version } from '../catalog/source-log.ts';
import { identityList } from '../compare/spans-sql.ts';
import { isUrl } from '../fetch/url.ts';
import { isIsoDate } from '../schema/values/dates.ts';
import { quoteName } from '../sql/dialect.ts';
import { countRows } from '../sql/duckdb.ts';
import type { Job } from '../versions/parse.ts';
import { bestReading } from '../versions/readings.ts';
import { stagedRelation } from '../versions/stage.ts';
import type { Download } from './ingest.ts';

// A partition is named after its file, and two files can have one name: `2007/data.csv` and `2008/data.csv`, or two
// URLs that differ only in their query. But a corrected file may come from a new location too. The rows decide.

type Located = Pick<Version, 'url' | 'locationId'>;

export function isSameLocation(a: Located, b: Located): boolean {
  if (a.locationId && b.locationId) return a.locationId === b.locationId;
  return a.url === b.url && !a.url.includes('***');
}

/** Whether the locations suggest two files: one run offers both, or they differ only in their query. */
export function mayBeAnotherFile(stored: Version, version: Version, offered: readonly Download[]): boolean {
  const withoutQuery = ({ url }: Version): string => (isUrl(url) ? url.replace(/[?#].*/, '') : url);
  return withoutQuery(stored) === withoutQuery(version) || offered.some((each) => isSameLocation(each.version, stored));
}

/** Whether a file is a new version of a stored one with the same name. `suspect` is `mayBeAnotherFile`. */
export async function isSameFile(
  { context, source, signal }: Job,
  stored: Part,
  part: Part,
  suspect: boolean,
): Promise<boolean> {
  // A date in a file's name says what the file is, wherever it comes from.
  if (!suspect && isIsoDate(partitionName(stored.version))) return true;
  const count = (rows: string): Promise<number> => countRows(context.duck, rows, {}, signal);
  const select = (each: Part): Promise<string> => context.files.select(stagedRelation(source, [each]));
  const [older, newer] = await Promise.all([bestReading(context, source, stored, signal).then(select), select(part)]);

  // Without a key a correction may change every row, so the dates that the files cover are the better sign.
  if (!source.key?.length) {
    const range = (rows: string, date: string): string =>
      `(SELECT min(${date}) AS low, max(${date}) AS high FROM (${rows}))`;
    const date = source.date && quoteName(source.date);
    const disjoint =
      date && `SELECT 1 FROM ${range(older, date)} o, ${range(newer, date)} n WHERE o.high < n.low OR n.high < o.low`;
    if (disjoint && (await count(disjoint))) return false;
    if (!suspect) return true;
  }
  const columns = identityList(source);
  const shared = await count(`SELECT ${columns} FROM (${older}) INTERSECT ALL SELECT ${columns} FROM (${newer})`);
  return shared * 2 >= Math.min(await count(older), await count(newer));
}
