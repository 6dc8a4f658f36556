import { outline, valueAt } from '../../core/fetch/pages/json.ts';
import { STANDARD_NEXT } from '../../core/fetch/pages/pager.ts';
import { recordsOf } from '../../core/fetch/pages/records.ts';
import { elementsNamed, rootOf } from '../../core/fetch/pages/xml.ts';
import { resolveLink } from '../../core/fetch/url.ts';
import { InputError } from '../../core/util/errors.ts';
import { percentDecoded, redact } from '../../core/util/network.ts';
import { listOf } from '../../core/util/text.ts';
import type { StatedField } from '../draft/stated.ts';
import { objectsAt, textAt, typeNamed, urlAt, withParameters, type Found, type Visit } from './portal.ts';

const TYPES = [
  [/^Edm\.(String|Guid)$/, { type: 'text' }],
  [/^Edm\.(Int\d+|S?Byte)$/, { type: 'integer' }],
  [/^Edm\.(Decimal|Double|Single)$/, { type: 'number' }],
  [/^Edm\.Date$/, { type: 'date' }],
  [/^Edm\.DateTime(Offset)?$/, { type: 'timestamp' }],
  [/^Edm\.Boolean$/, { type: 'boolean' }],
] as const;

const PROTOCOL_FIELD = /(^|\.)__(metadata|deferred)\.|(^|@)odata\./;
/** What an Atom entry has around its properties. */
const ATOM_FIELDS =
  'id title title.type summary summary.type updated author author.name category.term category.scheme content.type content.src link.rel link.title link.href link.type link.inline';
/** What statistical services name the set that has the figures. */
const MAIN_SET = /^(TypedDataSet|Observations)$/;

/** Where a version of the protocol has the records and the next page's URL. */
interface Dialect {
  table: string;
  next: string;
  context?: string;
}

function dialectOf(answer: object): Dialect | undefined {
  if (rootOf(answer)) {
    const isOData = rootOf(answer) === 'feed' && elementsNamed(answer, 'properties').length > 0;
    return isOData ? { table: 'entry', next: STANDARD_NEXT.atom } : undefined;
  }
  if (Array.isArray(valueAt(answer, 'd.results'))) return { table: 'd.results', next: STANDARD_NEXT.v2 };
  if (valueAt(answer, 'd.0.__metadata')) return { table: 'd', next: STANDARD_NEXT.v2 };
  if (!Array.isArray(valueAt(answer, 'value'))) return undefined;
  const has = (prefix: string): boolean => Object.keys(answer).some((key) => key.startsWith(prefix));
  if (has('@odata.')) return { table: 'value', next: STANDARD_NEXT.v4, context: textAt(answer, '@odata.context') };
  if (has('odata.')) return { table: 'value', next: STANDARD_NEXT.v3, context: textAt(answer, 'odata.metadata') };
  return undefined;
}

/** The sets that a service document lists, by name, with their addresses. */
function setsIn(answer: object): Map<string, string> {
  if (rootOf(answer) === 'service')
    return new Map(
      objectsAt(answer, 'workspace.collection').map(({ href }) => [String(href).replace(/.*\//, ''), String(href)]),
    );
  const names = valueAt(answer, 'd.EntitySets');
  if (Array.isArray(names)) return new Map(names.map((name) => [String(name), String(name)]));
  const isService = dialectOf(answer)?.context?.endsWith('$metadata');
  const sets = isService
    ? objectsAt(answer, 'value').filter(({ url, kind }) => url && (kind ?? 'EntitySet') === 'EntitySet')
    : [];
  return new Map(sets.map(({ name, url }) => [String(name), String(url)]));
}

/** OData has no usual path, so it is known by its answer. */
export async function odata(visit: Visit): Promise<Found | undefined> {
  const { url, answer, table } = visit;
  if (!answer || visit.body) return undefined;
  const sets = setsIn(answer);
  if (!sets.size) return entitySet(visit, url, answer);

  const names = [...sets.keys()];
  const name = table ?? (names.length === 1 ? names[0] : names.find((each) => MAIN_SET.test(each)));
  const target = sets.get(name ?? '');
  const base = urlAt(url, url.pathname.replace(/\/?$/, '/'));
  const set = target === undefined ? undefined : resolveLink(target, base, url);
  if (!set)
    throw new InputError(
      redact(url.href),
      undefined,
      `is an OData service with ${table ? `no set "${table}"` : 'several sets'}. Name one with --table:${listOf(names)}`,
    );
  if (set.origin === url.origin) set.search ||= url.search;
  const first = await visit.document(set);
  const found = (first && (await entitySet(visit, set, first))) ?? { url: set, notes: [] };
  const others = table ? [] : names.filter((each) => each !== name);
  return {
    ...found,
    doubts: others.length ? [`The service has other sets too, for --table:${listOf(others)}`] : found.doubts,
  };
}

async function entitySet(visit: Visit, given: URL, answer: object): Promise<Found | undefined> {
  const dialect = dialectOf(answer);
  if (!dialect) return undefined;
  const { table, next, context } = dialect;
  const name = percentDecoded(/([^/]*?)(\(\))?\/?$/.exec(given.pathname)?.[1] ?? '');
  const metadata = resolveLink(context ?? '$metadata', urlAt(given, given.pathname.replace(/\/$/, '')), given);
  const type = entityType(metadata && (await visit.document(metadata)), /#(\w+)/.exec(context ?? '')?.[1] ?? name);

  const [record] = recordsOf(answer, table) ?? [];
  const stated = new Map<string, StatedField>();
  const isAtom = table === 'entry';
  const prefix = !isAtom ? '' : valueAt(record, 'properties') ? 'properties.' : 'content.properties.';
  const paths = [...outline(record)].map(({ path }) => path.join('.'));
  for (const path of isAtom ? ATOM_FIELDS.split(' ') : paths.filter((each) => PROTOCOL_FIELD.test(each)))
    stated.set(path, { isLeftOut: true });
  if (isAtom)
    for (const label of Object.keys(valueAt(record, prefix.slice(0, -1)) ?? {})) stated.set(prefix + label, { label });
  for (const { Name, Type } of objectsAt(type, 'Property'))
    stated.set(prefix + String(Name), { ...typeNamed(TYPES, String(Type)), label: String(Name) });
  stated.set(`${prefix}__id`, { label: 'id', isRowNumber: true });

  const key = objectsAt(type, 'Key.PropertyRef')
    .map(({ Name }) => String(Name))
    .join();
  const ordered = withParameters(given, { $orderby: key });
  const mayOrder =
    key && !['$orderby', '$apply', '$top', '$skip', '$skiptoken'].some((each) => given.searchParams.has(each));
  // Not every service can sort.
  const isOrdered = mayOrder && (await visit.document(withParameters(ordered, { $top: '1' })));
  const limits = ['$top', '$skip', '$skiptoken'].filter((each) => given.searchParams.has(each));
  return {
    url: isOrdered ? ordered : withParameters(given, {}),
    pages: { by: 'next', path: next },
    table,
    stated,
    notes: [
      `it is the OData set "${name}", whose next links are followed${isOrdered ? `, in the order of ${key}` : ''}`,
    ],
    doubts: limits.length ? [`The address has ${limits.join(' and ')}, so only that part of the set is read.`] : [],
  };
}

/** The description of a set's records in the service's `$metadata`. */
function entityType(metadata: object | undefined, set: string): unknown {
  const named = (element: string, name: string | undefined): unknown =>
    elementsNamed(metadata, element).find((each) => textAt(each, 'Name') === name);
  return named('EntityType', textAt(named('EntitySet', set), 'EntityType')?.replace(/.*\./, '') ?? set);
}
