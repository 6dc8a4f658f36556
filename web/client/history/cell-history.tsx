import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { Row } from '../../../core/table.ts';
import type { SourceInfo } from '../../api.ts';
import type { KeyState, TimelineVersion } from '../../history-api.ts';
import { formatKnown, labelOf, MISSING } from '../format.ts';
import { DataTable } from '../parts/data-table.tsx';
import { Select } from '../parts/fields.tsx';
import { Await, Empty } from '../parts/states.tsx';
import type { Column } from '../parts/table-view.tsx';
import { useApi } from '../state/api.ts';
import { useParameters, withQuery } from '../state/url.ts';
import { type CellEvent, cellEvents } from './cell-events.ts';
import { RawLink } from './versions.tsx';

/** In the address, `cell` is the column, and `cell.<key column>` names the row. */
const CELL = 'cell';
const TABLE = 'cell-history';

/** A row with no key is known by all its values. */
const identifiersOf = ({ key, columns }: SourceInfo): readonly string[] => (key.length ? key : Object.keys(columns));

/** A function that opens a cell's history. A key's cell never changes, so it opens the first other column. */
export function useOpenCell(source: SourceInfo): (row: Row, column: string) => void {
  const [, setParameters] = useParameters();
  const identifiers = identifiersOf(source);
  return (row, column) => {
    const other = source.mainColumn ?? Object.keys(source.columns).find((name) => !identifiers.includes(name));
    setParameters({
      [CELL]: identifiers.includes(column) ? (other ?? column) : column,
      ...Object.fromEntries(identifiers.map((name) => [`${CELL}.${name}`, row[name] ?? ''])),
    });
  };
}

/** The values in the order of their revisions, as steps. */
function Sparkline({ values }: { values: readonly number[] }): VNode {
  const [least, greatest] = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  const heights = values.map((value) => 96 - (92 * (value - least)) / (greatest - least || 1));
  return (
    <figure class="sparkline">
      <div class="muted">
        <span>{greatest}</span>
        <span>{least}</span>
      </div>
      <svg viewBox={`0 0 ${values.length} 100`} preserveAspectRatio="none" role="img" aria-label="Each value in turn">
        <path d={`M0 ${heights[0]}${heights.map((height) => `V${height}h1`).join('')}`} />
      </svg>
      <figcaption class="muted">
        <span>First</span>
        <span>Latest</span>
      </figcaption>
    </figure>
  );
}

interface CellHistoryProps {
  source: SourceInfo;
  versions: readonly TimelineVersion[];
}

function Events({
  source,
  versions,
  column,
  events,
}: CellHistoryProps & { column: string; events: CellEvent[] }): VNode {
  const files = new Map<string, Pick<TimelineVersion, 'hash' | 'size' | 'url'>>();
  const rows = events.toReversed().map(({ version, ...event }) => {
    // Among several files of one time, it is not known which one removed the row.
    const removers = version ? [] : versions.filter(({ time, removed }) => time === event.time && removed);
    const file = version ?? (removers.length === 1 ? removers[0] : undefined);
    if (file) files.set(file.hash, file);
    // A history cannot tell a row that the publisher removed from one that could not be read.
    const hadRejects = event.event === 'removed' && removers.some(({ rejected }) => rejected);
    return { ...event, event: hadRejects ? 'removed or rejected' : event.event, file: file?.hash ?? null };
  });
  const numbers = events.flatMap(({ value }) => (typeof value === 'number' ? [value] : []));
  const link = (hash: string | null): VNode | string => {
    const file = files.get(hash ?? '');
    return file ? <RawLink source={source.name} version={file} /> : MISSING;
  };
  const signed = (change: number | null): string => (change === null ? '' : `${change > 0 ? '+' : ''}${change}`);
  const columns: Column<(typeof rows)[number]>[] = [
    { name: 'time', label: 'Known from', show: ({ time }) => formatKnown(time) },
    { name: 'event', label: 'Event', show: ({ event }) => labelOf(event) },
    { name: 'value', type: source.columns[column], exact: true },
  ];
  if (numbers.length > 1) columns.push({ name: 'change', type: 'number', show: ({ change }) => signed(change) });
  columns.push({ name: 'file', label: 'Raw file', show: ({ file }) => link(file) });
  return (
    <>
      {numbers.length > 2 && <Sparkline values={numbers} />}
      <DataTable
        id={TABLE}
        label="History of the cell"
        rows={rows}
        columns={columns}
        pageSize={10}
        empty={<Empty title="No version had this row" />}
      />
    </>
  );
}

function CellDialog({ source, versions, column }: CellHistoryProps & { column: string }): VNode {
  const [parameters, setParameters] = useParameters();
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const key = Object.fromEntries(identifiersOf(source).map((name) => [name, parameters[`${CELL}.${name}`]]));
  const reply = useApi<KeyState[]>(withQuery(`/api/sources/${source.name}/history/key`, key));
  const own = Object.keys(parameters).filter((name) => [CELL, TABLE].includes(name.split('.')[0] ?? ''));
  return (
    <dialog
      ref={dialog}
      aria-label="History of a cell"
      onClose={() => setParameters(Object.fromEntries(own.map((name) => [name, undefined])))}
      onClick={(event) => event.target === dialog.current && dialog.current?.close()}
    >
      <div class="card">
        <header>
          <h2>{source.key.length ? Object.values(key).filter(Boolean).join(' · ') : 'A row with no key'}</h2>
          <div class="actions">
            <Select
              label="Column"
              value={column}
              onChange={(chosen) => setParameters({ [CELL]: chosen, [`${TABLE}.page`]: undefined })}
              choices={Object.keys(source.columns)}
            />
            <button class="small" onClick={() => dialog.current?.close()}>
              Close
            </button>
          </div>
          <p class="muted">
            {source.key.length
              ? 'Each value that the cell has had, with the file that it came from.'
              : 'Without a key, a changed row counts as one row removed and another added.'}
          </p>
        </header>
        <Await reply={reply}>
          {(states) => (
            <Events source={source} versions={versions} column={column} events={cellEvents(states, column)} />
          )}
        </Await>
      </div>
    </dialog>
  );
}

/** The history of the cell that the address names, if it names one. */
export function CellHistory(props: CellHistoryProps): VNode | null {
  const column = useParameters()[0][CELL];
  if (column === undefined || !Object.hasOwn(props.source.columns, column)) return null;
  return <CellDialog {...props} column={column} />;
}
