import { quoteName } from '../../core/sql/dialect.ts';
import type { Session } from '../../core/sql/duckdb.ts';
import { plural } from '../../core/util/text.ts';
import type { Draft, Trial } from '../draft/draft.ts';
import { countRepeats, guessKey } from '../draft/key.ts';
import { rowNumbersOf } from '../draft/row-numbers.ts';
import { statsOf } from '../draft/stats.ts';
import { hashOf, stepsOf } from './samples.ts';

/** Any long history has a few slips, so a key may repeat in this share of a version's rows, on average. */
const MAX_LOSS = 0.01;
/** A few corrected names or codes say nothing against a key. */
const MIN_CHANGES = 3;
/** In fewer rows, too much is unique by chance. */
const FEW_ROWS = 10;
const MAX_COMPARED_COLUMNS = 40;
const MIN_ALIKE_SHARE = 0.9;

type Key = readonly string[];

/** How keys fare in several versions of a feed. */
class Versions {
  /** The columns that show whether two rows are the same thing, each with how much it says. */
  private readonly weights: [string, number][];

  constructor(
    private readonly session: Session,
    private readonly samples: readonly string[],
    private readonly sizes: readonly number[],
    { stats }: Pick<Trial, 'stats'>,
    rowNumbers: ReadonlyMap<string, unknown>,
  ) {
    this.weights = Object.entries(stats.columns)
      .filter(([name, { distinct }]) => distinct > 1 && !rowNumbers.has(name))
      .slice(0, MAX_COMPARED_COLUMNS)
      .map(([name, { distinct }]) => [name, Math.round(10 * Math.log(distinct))]);
  }

  /** For each version, the share of its rows that the key would lose. */
  async losses(key: Key): Promise<number[]> {
    const shares: number[] = [];
    for (const [at, rows] of this.samples.entries())
      shares.push((await countRepeats(this.session, rows, key)) / (this.sizes[at] || 1));
    return shares;
  }

  /** SQL for whether two rows agree in most of what their other columns say. */
  private alike(apartFrom: Key): string {
    const weights = this.weights.filter(([name]) => !apartFrom.includes(name));
    const agreeing = weights.map(
      ([name, weight]) =>
        `CASE WHEN o.${quoteName(name)} IS NOT DISTINCT FROM n.${quoteName(name)} THEN ${weight} ELSE -${weight} END`,
    );
    return `${agreeing.join(' + ') || 0} > 0`;
  }

  private static pairs([older, newer]: [string, string], by: Key): string {
    const once = (rows: string): string =>
      `(FROM ${rows} AS t QUALIFY count(*) OVER (PARTITION BY ${hashOf('t', by)}) = 1)`;
    return `${once(older)} AS o JOIN ${once(newer)} AS n ON ${hashOf('o', by)} = ${hashOf('n', by)}`;
  }

  /**
   * In how many rows `key` changed while `by` did not. They must be the same rows: their other columns agree, or their
   * old value is gone. If it changed in most rows, most must agree, since these may be another day's rows.
   */
  async changes(key: Key, by: Key): Promise<number> {
    let count = 0;
    for (const step of stepsOf(this.samples))
      count += await this.session.scalar(
        `SELECT count(*) FILTER (differs AND CASE WHEN differing <= 0.5 THEN alike OR is_gone ELSE alike AND agreeing > 0.5 END) FROM (
          SELECT ${hashOf('o', key)} <> ${hashOf('n', key)} AS differs, avg(CAST(differs AS INTEGER)) OVER () AS differing, ${this.alike([...key, ...by])} AS alike,
            avg(CAST(alike AS INTEGER)) OVER () AS agreeing,
            ${hashOf('o', key)} NOT IN (SELECT ${hashOf('t', key)} FROM ${step[1]} AS t) AS is_gone
          FROM ${Versions.pairs(step, by)})`,
      );
    return count;
  }

  /** Whether rows came or went, and yet the others kept their numbers. */
  async staysWithRows(key: Key): Promise<boolean> {
    for (const step of stepsOf(this.samples)) {
      const share = await this.session.scalar(
        `SELECT coalesce(avg(CAST(${this.alike(key)} AS INTEGER)), 0) FROM ${Versions.pairs(step, key)}`,
      );
      if (share < MIN_ALIKE_SHARE) return false;
    }
    return new Set(this.sizes).size > 1;
  }
}

const mean = (shares: readonly number[]): number => shares.reduce((sum, each) => sum + each, 0) / shares.length;

/** A key that several versions show to be better than the one from the newest alone, and why. */
export async function lastingKey(
  session: Session,
  { source, shape }: Draft,
  trial: Trial,
  samples: readonly string[],
): Promise<{ key: Key; reason: string } | undefined> {
  if (samples.length < 2) return undefined;
  const sizes: number[] = [];
  for (const rows of samples) sizes.push(await session.scalar(`SELECT count(*) FROM ${rows}`));
  const guessAt = async (at: number) => {
    const rows = samples[at] ?? trial.rows;
    const stats = await statsOf(session, rows, trial.columns, shape.date);
    return { stats, guess: await guessKey(session, rows, shape, stats) };
  };
  const fullest = sizes.lastIndexOf(Math.max(...sizes));
  const usual = trial.stats.rows < FEW_ROWS && fullest < samples.length - 1 ? await guessAt(fullest) : trial;
  const rowNumbers = rowNumbersOf(shape, usual.stats);
  const versions = new Versions(session, samples, sizes, usual, rowNumbers);

  const first = source.key ?? [];
  const firstLosses = first.length ? await versions.losses(first) : [];
  const worstLoss = Math.max(0, ...firstLosses);
  const guesses = [
    usual.guess,
    trial.guess,
    ...(worstLoss ? [(await guessAt(firstLosses.indexOf(worstLoss))).guess] : []),
  ];
  const candidates = [...guesses.map(({ key }) => key), ...guesses.flatMap(({ rivals = [] }) => rivals)];

  let best = { key: first, loss: first.length ? mean(firstLosses) : Infinity, reason: '' };
  for (const key of new Map(candidates.map((each) => [each.join(), each])).values()) {
    if (!key.length || key.join() === first.join()) continue;
    const losses = await versions.losses(key);
    const loss = mean(losses);
    if (losses.at(-1) || loss > Math.max(MAX_LOSS, best.key.length ? best.loss : 0)) continue;
    if (key.some((name) => rowNumbers.has(name)) && !(await versions.staysWithRows(key))) continue;

    const other = best.key.join(', ');
    let reason: string | undefined;
    if (!other) reason = `it tells the rows apart in the ${samples.length} versions that were compared`;
    else {
      const [theirs, own] = [await versions.changes(best.key, key), await versions.changes(key, best.key)];
      const hasTime = best.key.some((name) => trial.columns[name] === 'timestamp' || trial.columns[name] === 'date');
      // A series may have had a dimension more. An identifier that repeats now and then is only a slip.
      const repeats =
        hasTime && best.key.every((name) => key.includes(name))
          ? loss < best.loss
          : best.loss > MAX_LOSS && 4 * loss < best.loss;
      if (repeats) reason = `${other} repeats or is missing in older versions`;
      else if (theirs >= (hasTime ? 1 : MIN_CHANGES) && theirs > 2 * own)
        reason = `${other} changed in ${plural(theirs, 'row')} that kept it`;
      else if (usual !== trial && key === usual.guess.key && own <= theirs)
        reason = 'the newest version has too few rows to show that';
    }
    if (reason) best = { key, loss, reason };
  }
  return best.reason ? best : undefined;
}
