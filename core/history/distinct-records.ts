import type { Hints } from '../define/hints.ts';
import type { ReadPlan } from '../define/read-plan.ts';
import { groupBy } from '../util/lists.ts';
import { readTogether, type Member, type SharedRows } from './shared-rows.ts';
import { copyOf, splitRecords, type Framing } from './split-records.ts';
import type { ReadJob } from './timeline.ts';

// Most records of a version were in the one before. So the distinct records of many versions are joined into one file,
// which the usual reader types once. A version is left out, to be read alone, unless that is sure to give the same rows.

/** What the distinct records may take in memory, and the largest file that is cut into records. */
const MOST = { records: 1_000_000, characters: 64 * 2 ** 20, fileBytes: 48 * 2 ** 20 };

/** The distinct records of the versions that have the same frame, hints and inherited conventions. */
class RecordPool {
  readonly texts: string[] = [];
  readonly members: Member[] = [];
  private readonly ids = new Map<string, number>();
  /** The fields of each record. Equal lists are one object. */
  private readonly fields: (readonly string[] | undefined)[] = [];
  private readonly fieldLists = new Map<string, readonly string[]>();
  characters = 0;

  constructor(
    readonly framing: Framing,
    readonly hints: Hints,
    readonly previous: ReadPlan | undefined,
  ) {}

  add(step: number, place: number, records: readonly string[]): boolean {
    const ids = new Int32Array(records.length);
    const lists = new Set<readonly string[]>();
    let [id, last] = [-1, undefined as readonly string[] | undefined];
    for (let at = 0; at < records.length; at++) {
      const record = records[at] ?? '';
      // Records mostly come in the same order as before, and comparing is faster than hashing.
      ids[at] = id = record === this.texts[id + 1] ? id + 1 : (this.ids.get(record) ?? this.keep(record));
      const fields = this.fields[id];
      if (!fields) return false;
      if (fields !== last) lists.add((last = fields));
    }
    this.members.push({ step, place, ids, fields: [...new Set([...lists].flat())].sort().join('\n') });
    return true;
  }

  private keep(record: string): number {
    const text = copyOf(record);
    const fields = this.framing.fieldsOf(text);
    const name = fields?.join('\n') ?? '';
    if (fields && !this.fieldLists.has(name)) this.fieldLists.set(name, fields);
    this.fields.push(fields && this.fieldLists.get(name));
    this.characters += text.length;
    this.ids.set(text, this.texts.length);
    return this.texts.push(text) - 1;
  }
}

export class DistinctRecords {
  private readonly pools = new Map<string, RecordPool>();
  private records = 0;
  private characters = 0;

  constructor(private readonly job: ReadJob) {}

  get isFull(): boolean {
    return this.records > MOST.records || this.characters > MOST.characters;
  }

  /** Whether a file of this size is worth offering. Each of its records must give one row, by itself. */
  mayTake(size: number): boolean {
    const { clean, dateHeaders, headerless, fixed, units, endsBefore, encoding = 'utf-8' } = this.job.source;
    return (
      size <= MOST.fileBytes &&
      encoding === 'utf-8' &&
      !(clean ?? dateHeaders ?? headerless ?? fixed ?? units ?? endsBefore)
    );
  }

  /** Adds a version's records to a pool. It gives false if the version has to be read alone. */
  add(
    at: { step: number; partition: string; place: number; previous?: ReadPlan },
    hints: Hints,
    bytes: Buffer,
  ): boolean {
    const split = hints.encoding ? undefined : splitRecords(bytes, this.job.source.table);
    if (!split?.records.length) return false;
    const { frame, records, ...framing } = split;
    const name = JSON.stringify([
      at.partition,
      hints,
      frame,
      at.previous?.conventions?.map(({ columns, value }) => [columns, value]),
    ]);
    const pool = this.pools.get(name) ?? new RecordPool(framing, hints, at.previous);
    this.pools.set(name, pool);
    const before = { records: pool.texts.length, characters: pool.characters };
    const isTaken = pool.add(at.step, at.place, records);
    this.records += pool.texts.length - before.records;
    this.characters += pool.characters - before.characters;
    return isTaken;
  }

  /** Types the records. A step that no group takes has to be read alone after all. */
  async read(): Promise<SharedRows[]> {
    const shared: SharedRows[] = [];
    for (const pool of this.pools.values()) {
      for (const members of groupBy(pool.members, ({ fields }) => fields).values()) {
        const group = members.length > 1 && (await readTogether(this.job, pool, members));
        if (group) shared.push(group);
      }
    }
    this.pools.clear();
    return shared;
  }
}
