import type { Panel } from '../../core/define/panel.ts';
import type { Result } from '../../core/define/result.ts';
import { stagedColumns } from '../../core/define/source.ts';
import { quoteName } from '../../core/sql/dialect.ts';
import { tableName, type Columns } from '../../core/table.ts';
import { shorten, someOf } from '../../core/util/text.ts';
import type { Draft } from '../draft/draft.ts';
import { measuresOf } from '../draft/measures.ts';
import { notTotalSql, type Totals } from '../draft/totals.ts';

/** A panel, and its result unless that is the feed's own rows. */
export type Chart = { result?: Result; panel: Panel };

/** What a chart needs to know of a drafted feed. */
export class Feed {
  readonly columns: Columns;
  /** Whether the key has the time, so that the feed's own rows can be drawn over it. */
  readonly isKeyedByTime: boolean;
  /** The columns that tell its series apart, if it has series. */
  readonly dimensions: readonly string[] | undefined;
  /** The numbers worth a chart, best first. */
  readonly measures: string[];
  readonly from: string;

  constructor(
    readonly name: string,
    readonly draft: Draft,
  ) {
    const { source, shape } = draft;
    const { key = [], date } = source;
    this.columns = stagedColumns(source);
    this.from = `FROM ${quoteName(tableName(name))}`;
    const period = shape.periods?.column ?? source.dateHeaders?.period;
    this.isKeyedByTime = date !== undefined && key.includes(date);
    const dimensions = (this.isKeyedByTime ? key : draft.trial?.dimensions)?.filter(
      (each) => each !== date && each !== period,
    );
    // Where most rows have a label of their own, they are events: each series would be a single point.
    const rows = draft.trial?.stats.rows ?? Infinity;
    const areEvents = dimensions?.some((each) => 2 * this.variety(each) > rows) && this.variety(date ?? '') > 2;
    this.dimensions = areEvents ? undefined : dimensions;
    this.measures = measuresOf(draft, draft.trial);
  }

  variety(name: string): number {
    return this.draft.trial?.stats.columns[name]?.distinct ?? Infinity;
  }

  isSparse(name: string): boolean {
    const { rows = 0, columns = {} } = this.draft.trial?.stats ?? {};
    return 2 * (columns[name]?.filled ?? rows) < rows;
  }

  /** The conditions that leave totals out, and what a panel says of that. */
  withoutTotals(): { conditions: string[]; description?: string } {
    const totals: Totals = this.draft.trial?.totals ?? new Map();
    const labels = [...totals].flatMap(([name, values]) =>
      values.map((value) => shorten(value, 40) || `rows with no ${name}`),
    );
    return {
      conditions: notTotalSql(totals),
      description: labels.length ? `Without totals: ${someOf([...new Set(labels)], 4)}.` : undefined,
    };
  }

  titleOf(name: string): string {
    const header = this.draft.shape.columns.find((each) => each.name === name)?.header ?? '';
    const title = /\s/.test(header) && !/^column \d/.test(header) ? header : name.replaceAll('_', ' ');
    return shorten(title.charAt(0).toUpperCase() + title.slice(1), 80);
  }

  /** FROM and WHERE for the rows that have these columns, as a result's key must. The feed's own key always has values. */
  rowsWith(names: readonly string[], conditions: readonly string[] = []): string {
    const optional = names.filter((name) => !this.draft.source.key?.includes(name));
    const all = [...conditions, ...optional.map((name) => `${quoteName(name)} IS NOT NULL`)];
    return all.length ? `${this.from} WHERE ${all.join(' AND ')}` : this.from;
  }

  pick(names: readonly string[]): Columns {
    return Object.fromEntries(Object.entries(this.columns).filter(([name]) => names.includes(name)));
  }
}
