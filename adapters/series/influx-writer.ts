import pLimit from 'p-limit';
import type { Batch } from '../../core/contracts/store.ts';
import { messageOf } from '../../core/util/errors.ts';
import { groupBy } from '../../core/util/lists.ts';
import { collect, type Row } from '../../core/table.ts';
import { requestsOf } from '../requests.ts';
import type { Writer, WriteOptions } from '../stores/remote/driver.ts';
import type { InfluxApi, Selection } from './influx-api.ts';
import type { InfluxLayout } from './influx-layout.ts';

const LINES_PER_REQUEST = 5000;
/** The second wording is that of 1.12 and 2.7.12 on. It also reports points outside a write window, which is an error. */
const TOO_OLD =
  /beyond retention policy.*?dropped=(\d+)|dropped (\d+) points outside retention policy(?!.*write window)/;

/** Writes one change. InfluxDB merges a rewritten point with the old one, so a point that loses a field is deleted first. */
export class InfluxWriter implements Writer {
  /** A deletion covers a time range, so no other batch may write into that range meanwhile. */
  readonly #oneAtATime = pLimit(1);
  #retention: Promise<number | undefined> | undefined;
  #retentionSeconds = 0;
  #dropped = 0;

  constructor(
    private readonly api: InfluxApi,
    private readonly layout: InfluxLayout,
    private readonly writing: WriteOptions & { timed: boolean; address: string },
  ) {}

  async write({ put, remove }: Batch): Promise<void> {
    const kept = await this.#withinRetention(put);
    const lines = kept.map((row) => this.layout.line(row));
    if (this.writing.fresh) return this.#send(lines);
    await this.#oneAtATime(async () => {
      await this.api.delete(await this.#stale(kept, remove), this.writing.signal);
      await this.#send(lines);
    });
  }

  finish(): void {
    if (!this.#dropped) return;
    const kept =
      this.#retentionSeconds % 86_400 ? `${this.#retentionSeconds / 3600}h` : `${this.#retentionSeconds / 86_400}d`;
    this.writing.warn?.(
      `${this.writing.address}: its retention of ${kept} drops ${this.#dropped} of the points of ${this.layout.measurement}. ` +
        'Set ?retention=unlimited to keep them.',
    );
  }

  async #withinRetention(rows: Row[]): Promise<Row[]> {
    if (!this.writing.timed) return rows;
    this.#retentionSeconds = (await (this.#retention ??= this.api.retention())) ?? 0;
    if (!this.#retentionSeconds) return rows;
    const oldest = Date.now() - this.#retentionSeconds * 1000;
    const kept = rows.filter((row) => this.layout.timeOf(row) > oldest);
    this.#dropped += rows.length - kept.length;
    return kept;
  }

  async #send(lines: string[]): Promise<void> {
    for (const some of requestsOf(lines, LINES_PER_REQUEST, ({ length }) => length)) {
      await this.api.write(some, this.writing.signal).catch((error: unknown) => {
        // By the server's clock a point may be too old already. The others were written.
        const late = TOO_OLD.exec(messageOf(error));
        if (!late) throw error;
        this.#dropped += Number(late[1] ?? late[2]);
      });
    }
  }

  /** Deleting is slow, so this looks up which points must go, and joins adjacent ones into time ranges. */
  async #stale(put: Row[], remove: Row[]): Promise<Selection[]> {
    const { layout } = this;
    const withNulls = put.filter((row) => layout.fields.some(({ name }) => row[name] == null));
    if (!withNulls.length && !remove.length) return [];
    const idOf = (row: Row) => `${layout.seriesOf(row)} ${layout.timeOf(row)}`;
    const removed = new Set(remove.map(idOf));
    const replacements = new Map(withNulls.map((row) => [idOf(row), row]));
    const mustGo = (old: Row) => {
      const next = replacements.get(idOf(old));
      return next ? layout.fields.some(({ name }) => next[name] == null && old[name] !== null) : removed.has(idOf(old));
    };

    const stored = (await collect(this.api.read(layout.around([...withNulls, ...remove])))).map((point) =>
      layout.decode(point),
    );
    const spans: Row[][] = [];
    for (const series of groupBy(stored, (row) => layout.seriesOf(row)).values()) {
      let span: Row[] | undefined;
      for (const row of series.sort((a, b) => layout.timeOf(a) - layout.timeOf(b))) {
        if (!mustGo(row)) span = undefined;
        else if (span) span.push(row);
        else spans.push((span = [row]));
      }
    }
    return spans.map((span) => layout.around(span));
  }
}
