import { resultRelation, slicesOf, type ResultVersion } from '../catalog/commits.ts';
import type { Part } from '../catalog/source-log.ts';
import type { Relation } from '../contracts/engine.ts';
import type { OptionValues } from '../define/option.ts';
import { stagedColumns, type Source } from '../define/source.ts';
import type { StateTable } from '../define/stream.ts';
import type { History } from '../history/history.ts';
import { stateRelation, type StreamState } from '../stream/state.ts';
import { fingerprint } from '../util/hash.ts';

/** A source or an earlier result, as a query sees it. */
export interface Input {
  /** Returns a digest that changes whenever any of the input's rows changes. */
  digest(): string;
  /** Returns such a digest for each of the input's slices. */
  slices(): Map<string, string>;
  relation(slices?: ReadonlySet<string>): Relation;
  options: OptionValues;
}

export function sourceInput(source: Source, unordered: readonly Part[]): Input {
  const parts = unordered.toSorted((a, b) => (a.version.partition < b.version.partition ? -1 : 1));
  return {
    options: {},
    digest: () => fingerprint(parts.map(({ staged }) => staged.file.hash)),
    slices() {
      const digests = new Map<string, string>();
      for (const { staged } of parts) {
        for (const [slice, digest] of Object.entries(staged.slices))
          digests.set(slice, `${digests.get(slice) ?? ''} ${digest}`);
      }
      return digests;
    },
    relation: (slices) => ({
      columns: stagedColumns(source),
      files: parts.flatMap(({ staged }) => {
        if (!slices || !source.sliceBy) return [staged.file];
        const held = Object.keys(staged.slices);
        if (!held.some((slice) => slices.has(slice))) return [];
        // With one condition for all files, DuckDB scans them together instead of one by one.
        const only = { column: source.sliceBy, values: [...slices] };
        return [held.every((slice) => slices.has(slice)) ? staged.file : { ...staged.file, only }];
      }),
    }),
  };
}

export function historyInput({ relation }: History): Input {
  return {
    options: {},
    digest: () => fingerprint(relation.files.map(({ hash }) => hash)),
    slices: () => new Map(),
    relation: () => relation,
  };
}

export function stateInput({ options, shards }: StreamState, name: string, table: StateTable): Input {
  const files = [...shards.values()].flatMap(({ tables }) => tables[name] ?? []);
  return {
    options,
    digest: () => fingerprint(files.map(({ hash, slices }) => [hash, slices])),
    slices() {
      const digests = new Map<string, string>();
      for (const { hash, slices } of files)
        for (const slice of slices) digests.set(slice, `${digests.get(slice) ?? ''} ${hash.slice(0, 16)}`);
      return digests;
    },
    relation: (slices) => stateRelation(table, files, slices),
  };
}

export function resultInput(version: ResultVersion): Input {
  return {
    options: version.options,
    digest: () => version.id,
    slices: () =>
      new Map([...slicesOf(version)].flatMap(([slice, { digest, rows }]) => (rows ? [[slice, digest]] : []))),
    relation: (slices) => resultRelation(version, slices),
  };
}
