import type { ReadPlan } from '../../define/read-plan.ts';
import type { FormatOptions } from '../../define/source.ts';
import type { LocalFile } from '../../formats/archives/unpack.ts';
import { missingTable, type Cells, type Page, type PageChoice, type PageTable } from '../../formats/format.ts';
import { InputError } from '../../util/errors.ts';
import { shorten, someOf } from '../../util/text.ts';
import { isTime } from '../cell-kinds.ts';
import { headerKey } from '../header/match.ts';
import { aliasesAt } from '../header/names.ts';
import { isSameLabel } from '../labels.ts';

// Chooses among the tables of a web page. A table's place changes as the page does, so it is known by its caption, its
// id or its columns, and by its number only where nothing else tells it from another.

/** A header is looked for in this many rows of each table. */
const HEADER_ROWS = 30;
/** As many as a plan lists. */
const MAX_OTHERS = 30;
/** The main table is clear if it is this many times as large as any other. */
const CLEAR_LEAD = 3;
/** An id that a program made up, and may make up anew for each request. */
const GENERATED_ID = /\d{3}|[\da-f]{8}|\d[a-z]+\d|^mw[\w-]{2,4}$|^:/i;
const HAS_NO_NAME = /^\d{1,3}$/;

/** What the source and its last accepted version say of the table. */
export interface ExpectedTable {
  spec: Pick<FormatOptions, 'format' | 'table'> & { dateHeaders?: unknown };
  previous?: ReadPlan;
  /** Every header that the schema names. */
  headers?: readonly string[];
  /** Whether a record holds every header that the schema needs. */
  isHeader?: (cells: Cells) => boolean;
}

export function isTableNumber(name: string | undefined): boolean {
  return HAS_NO_NAME.test(name ?? '');
}

export function webPageRefusal(file: string, title: string | undefined, advice = ''): InputError {
  const reason = `this is a web page or an error page${title ? ` ("${shorten(title, 80)}")` : ''}, not a table`;
  return new InputError(file, 1, reason + advice, { code: 'web-page' });
}

export function choosePageTable<Table extends PageTable>(
  file: LocalFile,
  page: Page<Table>,
  expected: ExpectedTable,
): PageChoice<Table> {
  const { spec, previous } = expected;
  const { tables } = page;
  const data = distinct(tables.filter(({ isData }) => isData));
  const fitting = distinct(tables.filter((table) => hasColumns(table, expected)));
  const named = spec.table === undefined ? [] : tablesCalled(spec.table, tables);
  refuseOtherPage(file, page, { data, fitting, named }, expected);

  const nameOf = namer(tables, [...new Set([...fitting, ...data])]);
  const described = (each: Table): string => `"${shorten(nameOf(each), 80)}" (${shorten(each.header.join(', '), 50)})`;
  const listed = (some: readonly Table[]): string => someOf(some.slice(0, 10).map(described), 10, some.length);
  const othersThan = (table: Table): Table[] => bySize(data.filter((other) => other !== table)).slice(0, MAX_OTHERS);
  const choice = (table: Table, name = nameOf(table)): PageChoice<Table> => ({
    table,
    name,
    others: othersThan(table).map(nameOf),
    notes: [],
  });
  const hasOtherCount = (table: Table): boolean =>
    previous?.format === 'html' && othersThan(table).length !== (previous.otherTables?.length ?? 0);

  if (spec.table !== undefined) {
    const [table, other] = narrowed(distinct(named), (each) => fitting.includes(each));
    if (table && !other) {
      const mayHaveMoved = String(table.number) === spec.table && fitting.length > 1 && hasOtherCount(table);
      const message = `${file.name} has gained or lost a table, and several have the source's columns, so number ${spec.table} may now be another one: ${listed(fitting)}. \`table\` names the right one`;
      return { ...choice(table), notes: mayHaveMoved ? [{ code: 'table-changed', level: 'hold', message }] : [] };
    }
    const reason = table ? `has several tables "${spec.table}"` : `has no table "${spec.table}"`;
    throw missingTable(
      file.name,
      `${reason}. Set \`table\` to one of: ${listed(narrowed([...tables], (each) => each.isData))}`,
    );
  }

  // A copy of the header alone, which a script keeps in view, is no rival to the table.
  let candidates = fitting.length ? narrowed(fitting, ({ size }) => size > 0) : data;
  const inherited = previous?.format === 'html' ? previous.table : undefined;
  if (inherited !== undefined && fitting.length) {
    const same = isTableNumber(inherited)
      ? candidates.filter((each) => !labelOf(each))
      : tablesCalled(inherited, candidates, false);
    const [table, other] = narrowed(same, (each) => String(each.number) === inherited && !hasOtherCount(each));
    if (table && !other) {
      // It keeps the heading that told it from a table which has gone, and needs none while that is new.
      const name = labelOf(table) ? nameOf(table) : isTableNumber(inherited) ? String(table.number) : table.heading;
      return choice(table, name);
    }
    if (other)
      throw new InputError(
        file.name,
        undefined,
        `now has several tables with the source's columns, and nothing shows which was read before. Set \`table\` to one of: ${listed(same)}`,
        { setting: 'table' },
      );
  }

  candidates = narrowed(candidates, ({ isData }) => isData);
  const largest = Math.max(...candidates.map(({ size }) => size));
  // Of tables that are about as large, the first is the main one. That choice also holds as the tables grow.
  const main = candidates.find(({ size }) => size * 1.5 >= largest) as Table;
  const rivals = candidates.filter(
    (other) => other !== main && (fitting.length > 0 || areAlike(other, main) || other.size * CLEAR_LEAD > main.size),
  );
  const { name, ...rest } = choice(main);
  return {
    ...rest,
    name,
    doubt: rivals.length ? `the page has other tables that could be the main one: ${listed(rivals)}` : undefined,
    isKnownByColumns: isTableNumber(name) && !rivals.some((other) => areAlike(other, main)),
  };
}

/** Refuses a page that a server sent in place of the data. Its own tables must not pass for the source's. */
function refuseOtherPage(
  file: LocalFile,
  { title, isError, tables }: Page<PageTable>,
  { data, fitting, named }: Record<'data' | 'fitting' | 'named', readonly PageTable[]>,
  { spec, previous, isHeader, headers = [] }: ExpectedTable,
): void {
  const format = spec.format === 'html' ? spec.format : (previous?.format ?? spec.format);
  const refusal = (advice?: string | false): InputError => webPageRefusal(file.name, title, advice || undefined);
  const sound = fitting.filter(({ isData }) => isData);
  if (format && format !== 'html') {
    // One column in common, such as `Status` or `Date`, may be chance.
    const wanted = new Set(headers.map(headerKey));
    const sharesSeveral = ({ rows }: PageTable): boolean =>
      rows.slice(0, HEADER_ROWS).some((cells) => cells.filter((cell) => wanted.has(headerKey(cell))).length > 1);
    if (!isError && sound.some((table) => spec.dateHeaders || sharesSeveral(table))) return;
    throw refusal(sound.length > 0 && ". If the publisher now gives the data as a page, set format: 'html'");
  }
  if (named.some((table) => !isHeader || fitting.includes(table))) return;
  if (isError ? format && sound.length : data.length || fitting.length) return;
  const [largest] = format ? [] : bySize(tables).filter(({ size }) => size > 0);
  throw refusal(largest && `. If it does hold the data, \`table\` names the table, such as "${largest.number}"`);
}

function hasColumns({ rows }: PageTable, { isHeader, spec }: ExpectedTable): boolean {
  if (!isHeader) return false;
  const head = rows.slice(0, HEADER_ROWS);
  return head.some((cells, at) => {
    const names = cells.some(Boolean) ? aliasesAt(head, at).flat() : [];
    return names.length > 0 && isHeader(names) && (!spec.dateHeaders || names.some(isTime));
  });
}

const fold = (text = ''): string => text.normalize().replace(/\s+/g, ' ').trim().toLowerCase();

/** The tables that a name fits best. `isLoose` also allows a number, and a part of a caption or a heading. */
function tablesCalled<Table extends PageTable>(name: string, tables: readonly Table[], isLoose = true): Table[] {
  const wanted = fold(name);
  const tests: ((table: Table) => boolean)[] = [
    ({ number }) => isLoose && String(number) === wanted,
    ({ caption, id }) => fold(caption) === wanted || fold(id) === wanted.replace(/^#/, ''),
    ({ heading }) => fold(heading) === wanted,
    ({ caption, heading }) => !isLoose && isSameLabel(caption ?? heading, name),
    ({ caption }) => isLoose && !isTableNumber(wanted) && fold(caption).includes(wanted),
    ({ heading }) => isLoose && !isTableNumber(wanted) && fold(heading).includes(wanted),
  ];
  return (wanted && tests.map((test) => tables.filter(test)).find(({ length }) => length)) || [];
}

function labelOf({ caption, id }: PageTable): string | undefined {
  const label = id && !GENERATED_ID.test(id) ? (caption ?? id) : caption;
  return isTableNumber(label) ? undefined : label;
}

/** Names each table by its caption or its id. A heading may as well be an advert's, so it only tells like tables apart. */
function namer(tables: readonly PageTable[], candidates: readonly PageTable[]): (table: PageTable) => string {
  return (table) => {
    const hasTwin = candidates.some((other) => other !== table && areAlike(other, table));
    const names = [labelOf(table), labelOf({ ...table, caption: undefined }), hasTwin ? table.heading : undefined];
    const isOwn = (name: string): boolean =>
      !isTableNumber(name) && tablesCalled(name, tables).every((each) => each === table || isCopy(each, table));
    return names.find((name) => name && isOwn(name)) ?? String(table.number);
  };
}

/** Whether the same columns would be found in both. Periods in a header do not count, as one column reads them all. */
function areAlike(one: PageTable, other: PageTable): boolean {
  const [some, more] = [one, other].map(wordsOf).sort((a, b) => a.size - b.size) as [Set<string>, Set<string>];
  return [...some].every((word) => more.has(word));
}

const words = new WeakMap<PageTable, Set<string>>();

function wordsOf(table: PageTable): Set<string> {
  const known = words.get(table) ?? new Set(table.header.map((name) => (isTime(name) ? 'a period' : fold(name))));
  words.set(table, known);
  return known;
}

function isCopy(one: PageTable, other: PageTable): boolean {
  return one.digest === other.digest && one.caption === other.caption;
}

/** A page may hold a table twice, for wide screens and for narrow ones. */
function distinct<Table extends PageTable>(tables: readonly Table[]): Table[] {
  const seen = new Set<string>();
  return tables.filter(({ digest, caption, heading }) => {
    const key = JSON.stringify([digest, caption, heading]);
    return !seen.has(key) && seen.add(key);
  });
}

function bySize<Table extends PageTable>(tables: readonly Table[]): Table[] {
  return tables.toSorted((a, b) => b.size - a.size);
}

/** The tables that pass the test, or all of them if none does. */
function narrowed<Table>(tables: Table[], test: (table: Table) => boolean): Table[] {
  const passing = tables.filter(test);
  return passing.length ? passing : tables;
}
