import { quoteName } from '../../core/sql/dialect.ts';
import type { ColumnType } from '../../core/table.ts';
import { claim, ROLES } from '../draft/names.ts';
import type { Chart, Feed } from './feed.ts';

/** More bars than this make a chart unreadable. */
const MAX_BARS = 20;
const MAX_LABEL_LENGTH = 120;
/** With more values for each row than this, a column names the rows rather than groups them. */
const MAX_CATEGORY_SHARE = 0.7;

/** For a feed with no time line: its largest values, or else each category's mean, or else how many rows each has. */
export function summary(feed: Feed): Chart {
  const { key = [] } = feed.draft.source;
  const rows = feed.draft.trial?.stats.rows ?? Infinity;
  const lengthOf = (name: string): number => feed.draft.trial?.stats.columns[name]?.length ?? 0;
  const texts = Object.keys(feed.columns).filter(
    (name) =>
      feed.columns[name] === 'text' &&
      feed.variety(name) > 1 &&
      !feed.isSparse(name) &&
      lengthOf(name) <= MAX_LABEL_LENGTH,
  );
  const [measure] = feed.measures;
  // A reader knows a row by its name, and not by its code.
  const isCode = (name: string): boolean =>
    ROLES.id.test(name) || ROLES.reference.test(name) || ROLES.remark.test(name);
  const names = texts.filter((name) => feed.variety(name) > rows * 0.9 && !isCode(name));
  const keyLabels = key.filter((name) => feed.variety(name) > 1);
  const named =
    names
      .filter((name) => /(^|_)(name|title)$/.test(name))
      .find((name, _, all) => all.length === 1 || !/short|abbr/.test(name)) ??
    (keyLabels.every(isCode) ? names[0] : undefined);
  const [category] = texts
    .filter((name) => feed.variety(name) <= rows * MAX_CATEGORY_SHARE)
    .sort((a, b) => feed.variety(a) - feed.variety(b));
  const labels = named ? [named] : keyLabels.length || category ? keyLabels : texts.slice(0, 1);
  const name = `${feed.name}-summary`;
  const { conditions, description } = feed.withoutTotals();
  const ranked = (y: string, type: ColumnType, select: string, title: string): Chart => ({
    result: {
      name,
      inputs: [feed.name],
      sql: `SELECT row_number() OVER (ORDER BY ${quoteName(y)} DESC, ${quoteName('label')}) AS place, *\n          FROM (${select}) AS t ORDER BY 1 LIMIT ${MAX_BARS}`,
      columns: { place: 'integer', label: 'text', [y]: type },
      key: ['place'],
    },
    panel: { type: 'bars', title, description, result: name, x: 'label', y },
  });

  if (measure && labels.length) {
    const y = claim(measure, new Set(['place', 'label']));
    // A bar needs a name, and a row without one is mostly a total.
    const [only, other] = labels;
    if (
      only &&
      !other &&
      feed.columns[only] === 'text' &&
      (feed.draft.trial?.stats.columns[only]?.filled ?? rows) < rows
    )
      conditions.push(`${quoteName(only)} <> ''`);
    const label = `concat_ws(', ', ${labels.map((each) => `CAST(${quoteName(each)} AS STRING)`).join(', ')})`;
    const value = quoteName(measure) + (y === measure ? '' : ` AS ${y}`);
    const title = `${feed.titleOf(measure)}${rows > MAX_BARS ? `: the ${MAX_BARS} largest` : ''}`;
    return ranked(
      y,
      feed.columns[measure] ?? 'number',
      `SELECT ${label} AS label, ${value} ${feed.rowsWith([measure], conditions)}`,
      title,
    );
  }
  if (!category) return { panel: { type: 'table', title: 'Rows', result: `${feed.name}-rows` } };
  const label = `coalesce(${quoteName(category)}, '') AS label`;
  const by = `by ${category.replaceAll('_', ' ')}`;
  if (!measure)
    return ranked(
      'row_count',
      'integer',
      `SELECT ${label}, count(*) AS row_count ${feed.rowsWith([], conditions)} GROUP BY 1`,
      `Rows ${by}`,
    );
  const mean = `mean_${measure}`;
  const select = `SELECT ${label}, avg(${quoteName(measure)}) AS ${quoteName(mean)} ${feed.rowsWith([measure], conditions)} GROUP BY 1`;
  return ranked(mean, 'number', select, `${feed.titleOf(measure)}: the mean ${by}`);
}
