import { stagedColumns } from '../define/source.ts';
import { isTotalLabel } from '../detect/labels.ts';
import { quoteName, quoteText } from '../sql/dialect.ts';
import { isNumeric, type Row } from '../table.ts';
import { groupBy, tally } from '../util/lists.ts';
import type { Note } from '../util/notes.ts';
import { someOf } from '../util/text.ts';
import { pairedBy, valuesIn, type StepEvidence } from './row-changes.ts';

const MAX_SUMMED_COLUMNS = 8;
/** A total may differ from the sum of the others by this share, since each of them was rounded. */
const SUM_TOLERANCE = 0.002;
/** Two rows are known by their values if those have this many characters, apart from zeros. */
const LEAST_CHARACTERS = 3;
const ROUTINE_SHARE = 0.01;

/** New labels whose rows are called a total, or are the sum of the rows beside them. */
export async function totalRows(
  evidence: StepEvidence,
  news: readonly { column: string; labels: string[] }[],
): Promise<Note[]> {
  const notes: Note[] = [];
  for (const { column, labels } of news) {
    const label =
      labels.find(isTotalLabel) ?? (labels.length ? await labelOfSums(evidence, column, labels) : undefined);
    if (label === undefined) continue;
    const rule = `{ when: ${JSON.stringify(`${column} = ${quoteText(label)}`)}, cause: 'a total' }`;
    const message = `has the new ${column} "${label}", which looks like the total of the others, so a sum would count each twice. To leave it out, give the source rules: [${rule}]`;
    notes.push({ code: 'total-row', level: 'warning', message });
  }
  return notes;
}

async function labelOfSums(
  evidence: StepEvidence,
  column: string,
  labels: readonly string[],
): Promise<string | undefined> {
  const { source, session, earlier, fresh, after } = evidence;
  const types = stagedColumns(source);
  // A total is seldom much smaller than the largest earlier value, which spares most steps the query.
  const mayBeTotal = (name: string): boolean =>
    4 * (fresh.get(name)?.max ?? -Infinity) >= (earlier.get(name)?.max ?? Infinity);
  const numbers = Object.keys(types).filter(
    (name) => isNumeric(types[name]) && !source.key?.includes(name) && mayBeTotal(name),
  );
  if (!numbers.length) return undefined;
  const groups = (source.key?.length ? source.key : [source.date ?? []].flat()).filter((name) => name !== column);
  const values = numbers.slice(0, MAX_SUMMED_COLUMNS).map((name) => `CAST(${quoteName(name)} AS DOUBLE)`);
  const [found] = await session.rows<{ label: string }>(
    `SELECT label FROM (
        SELECT label, place, value, sum(value) OVER beside - value AS others, count_if(value <> 0) OVER beside - 1 AS terms
        FROM (SELECT coalesce(${quoteName(column)}, '') AS label, hash(${groups.map(quoteName).join(', ') || 0}) AS _group,
          unnest(range(${values.length})) AS place, unnest([${values.join(', ')}]) AS value FROM (${after}))
        WINDOW beside AS (PARTITION BY _group, place))
      WHERE label IN (${labels.map(quoteText).join(', ')}) AND value <> 0
      GROUP BY label, place
      HAVING sum(terms) >= 3 AND max(terms) >= 2 AND avg(CAST(abs(value - others) <= ${SUM_TOLERANCE} * abs(value) AS INTEGER)) >= 0.8
      ORDER BY 1 LIMIT 1`,
  );
  return found?.label;
}

/** A label without its letter case, accents, punctuation and leading zeros. */
function spellingOf(label: string): string {
  const plain = label
    .toLowerCase()
    .replace(/[äöü]|[aou]e/g, (vowel) => vowel.normalize('NFD').charAt(0))
    .normalize('NFD');
  return plain.replace(/[^\p{L}\p{N}]/gu, '').replace(/^0+/, '') || label;
}

/** Rows that went, and came again under a key that has another spelling or the same values. */
export function respelledKeys({ source, change, removed, added }: StepEvidence): Note[] {
  const types = stagedColumns(source);
  const { key = [] } = source;
  const values = Object.keys(types).filter((name) => !key.includes(name));
  return key.flatMap((column): Note[] => {
    if (types[column] !== 'text' || !removed.length) return [];
    const rest = key.filter((name) => name !== column);
    const labelOf = (row: Row): string => String(row[column]);
    const bySpelling = pairedBy(removed, added, (row) => spellingOf(labelOf(row)) + valuesIn(row, rest));
    const byValues = pairedBy(removed, added, (row) => valuesIn(row, [...rest, ...values]));
    const removedRows = tally(removed.map(labelOf));
    const describe = ([old, now]: readonly [Row, Row]): string => `"${labelOf(old)}" is now "${labelOf(now)}"`;
    const renamed = [...groupBy(byValues, describe)].flatMap(([described, pairs]) => {
      const characters = pairs
        .flatMap(([old]) => values.map((name) => old[name] ?? ''))
        .join('')
        .replace(/[0.]/g, '');
      const isMost = 2 * pairs.length > (removedRows.get(labelOf(pairs[0]?.[0] ?? {})) ?? 0);
      return isMost && characters.length >= LEAST_CHARACTERS ? described : [];
    });
    const changes = [...new Set([...bySpelling.map(describe), ...renamed])].sort();
    if (!changes.length) return [];
    const message = `has keys that changed only their spelling in ${column} (${someOf(changes)}), so their rows count as removed and added. Check results that name them`;
    // A large register renames an entry now and then. A renamed series loses its whole past.
    const share = ((changes.length / removed.length) * change.removed) / change.before;
    const isRoutine = !rest.length && share < ROUTINE_SHARE;
    return [{ code: 'keys-respelled', level: isRoutine ? undefined : 'warning', message }];
  });
}
