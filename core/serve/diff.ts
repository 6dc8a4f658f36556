import { packedShape } from '../compare/packed-rows.ts';
import { REVISION_COLUMNS, revisionsSql } from '../compare/revisions-sql.ts';
import { changesByStep, pairSpansSql, type Changes } from '../compare/spans-sql.ts';
import type { Context } from '../context.ts';
import { findSource } from '../define/pipeline.ts';
import { requireRows } from '../history/as-of.ts';
import { compare, packedRows, type Comparison } from '../history/comparison.ts';
import { UsageError } from '../util/errors.ts';
import { formatCount, plural, shortHash } from '../util/text.ts';
import { allChangesSql } from './diff-additions.ts';
import { choosePair } from './diff-pair.ts';
import { rejectedKeys } from '../history/rejected-keys.ts';
import type { Rows } from './results.ts';

export interface Diff extends Omit<Comparison, 'columnsOf'> {
  /** Why the newer version is held back, if it is. Its changes have then not reached any result. */
  held?: string;
  /** How the rejected rows of the two versions bear on the changes, as a sentence for each version that has any. */
  rejects: { hash: string; note: string }[];
  /** The number of rows that the newer version lacks only because they were rejected, as far as that is known. */
  lostToRejects: number;
  /** The past values that the publisher changed or removed: key, date, column, old, new. */
  revisions(): Promise<Rows>;
  /** Those, the values that were added or filled in, and those of rejected rows, with `change` to tell them apart. */
  allChanges(): Promise<Rows>;
  /** The changes in rows, as a history counts them. */
  rowCounts(): Promise<Changes>;
}

/** Compares two versions of a source, each named by hash or date. By default they are the last two of one file. */
export async function diffSource(context: Context, name: string, older?: string, newer?: string): Promise<Diff> {
  const { source } = findSource(context.pipelines, name);
  const [from, to] = await choosePair(context, source, older, newer);
  const parts = [await requireRows(context, source, from), await requireRows(context, source, to)] as const;
  if (source.rolling && from.status === 'held')
    throw new UsageError('A window that is held back can only be the newer of the two.');
  // The rows of a held version are not among those that a rolling source has kept.
  const compared = await compare(context, source, parts, { isNew: to.status === 'held' });
  const rejected = await rejectedKeys(context, source, compared);
  const { columnsOf: _columnsOf, ...comparison } = compared;
  const table = { name: `${name}-diff`, columns: REVISION_COLUMNS, key: ['key', 'date', 'column'] };
  const sorted = (selectOf: (was: string, is: string, lost?: string) => Promise<string> | string): Rows['batches'] =>
    context.duck.streaming(async function* (session) {
      const [was, is] = await packedRows(session, source, compared);
      const select = await selectOf(rejected?.among(was, 'ANTI') ?? was, is, rejected?.among(was, 'SEMI'));
      yield* session.stream(`SELECT * FROM (${select}) ORDER BY ALL NULLS FIRST`);
    });
  return {
    ...comparison,
    held: to.status === 'held' ? to.record.error : undefined,
    rejects: rejectNotes(compared, rejected?.count ?? 0),
    lostToRejects: rejected?.count ?? 0,
    revisions: async () => ({ table, batches: sorted((was, is) => revisionsSql(source, compared, was, is)) }),
    allChanges: async () => ({
      table: { ...table, columns: { ...table.columns, change: 'text' } },
      batches: sorted((was, is, lost) => allChangesSql(context, source, { ...compared, rows: [was, is] }, lost)),
    }),
    rowCounts: () =>
      context.duck.session(async (session) => {
        const rows = await packedRows(session, source, compared);
        await session.run(`CREATE TEMP TABLE _spans AS ${pairSpansSql(packedShape(source), ...rows)}`);
        return (await changesByStep(session)).get(1) ?? { added: 0, revised: 0, removed: 0 };
      }),
  };
}

function rejectNotes({ before, after }: Comparison, matched: number): Diff['rejects'] {
  if (before.version.hash === after.version.hash) return [];
  const unmatched = after.staged.rejected - matched;
  const known = `${formatCount(matched)} of the old version's rows ${matched === 1 ? 'is' : 'are'} missing for that reason, and not by the publisher's removal.`;
  const doubt = `A row that is listed as removed may be ${matched ? 'among the others' : 'among them'}.`;
  const sides = [
    { side: 'new', part: after, effects: [matched ? known : [], unmatched > 0 ? doubt : []].flat() },
    { side: 'old', part: before, effects: ['A row that is listed as added may be among them.'] },
  ];
  return sides
    .filter(({ part }) => part.staged.rejected)
    .map(({ side, part: { version, staged }, effects }) => ({
      hash: version.hash,
      note: [
        `The ${side} version, ${shortHash(version.hash)}, has ${plural(staged.rejected, 'rejected row')}.`,
        ...effects,
      ].join(' '),
    }));
}
