import { parseJson } from '../../core/fetch/pages/json.ts';
import { SOCRATA_QUERY } from '../../core/fetch/portals/addresses.ts';
import { countIn, SOCRATA_PAGES } from '../../core/fetch/portals/capped.ts';
import { withoutParameters } from '../../core/fetch/url.ts';
import { InputError } from '../../core/util/errors.ts';
import { redact } from '../../core/util/network.ts';
import type { StatedField, StatedFields } from '../draft/stated.ts';
import { objectsAt, textAt, typeNamed, urlAt, withParameters, type Found, type Reply, type Visit } from './portal.ts';

/** A dataset's page, `/Category/Name/abcd-1234` or `/d/abcd-1234`, with any of its tabs; or its description in the API. */
const PAGE =
  /^(?:\/[^/]+){1,4}?\/([a-z\d]{4}-[a-z\d]{4})(?:\.json|\/(?:about(?:_data)?|data(?:_preview)?|explore(?:\/.*)?))?\/?$/;
/** A dataset may have a name in place of its id. Only the answer's headers show that such a path is Socrata's. */
const NAMED_QUERY = /\/resource\/([\w-]+)\.(json|csv|geojson)$/;
/** The most that every version of the API gives at once. */
const PAGE_SIZE = 50_000;

const TYPES = [
  [/^text$/, { type: 'text' }],
  [/^(number|double|money|percent)$/, { type: 'number' }],
  [/^(calendar_date|floating_timestamp|fixed_timestamp)$/, { type: 'timestamp' }],
  [/^checkbox$/, { type: 'boolean' }],
] as const;

export async function socrata(visit: Visit): Promise<Found | undefined> {
  const { url } = visit;
  if (visit.answer || visit.body) return undefined;
  const [path, id] = SOCRATA_QUERY.exec(url.pathname) ?? NAMED_QUERY.exec(url.pathname) ?? [];
  if (!path || !id) return datasetPage(visit);
  const query = await pagedQuery(visit, url);
  if (!query || !(SOCRATA_QUERY.test(url.pathname) || query.reply.headers?.['x-soda2-fields'])) return undefined;
  return described(query, id, await viewOf(visit, url.pathname.slice(0, -path.length), id));
}

async function viewOf({ url, document }: Visit, root: string, id: string): Promise<object | undefined> {
  const path = `${root}/api/views/${id}`;
  return (await document(urlAt(url, `${path}.json`))) ?? document(urlAt(url, path));
}

async function datasetPage(visit: Visit): Promise<Found | undefined> {
  const { url } = visit;
  const id = PAGE.exec(url.pathname)?.[1];
  if (!id || /\/odata\b/i.test(url.pathname)) return undefined;
  const view = await viewOf(visit, '', id);
  if (textAt(view, 'viewType') === 'blobby')
    return { url: urlAt(url, `/download/${id}`), notes: ['it is a file on a Socrata portal'], unconfirmed: {} };

  // CSV has every column on every page, where JSON leaves out what is empty.
  for (const format of ['csv', 'json']) {
    const query = await pagedQuery(visit, urlAt(url, `/resource/${id}.${format}`));
    const isFiltered = url.pathname.includes('/explore/query/');
    if (query)
      return { ...described(query, id, view), doubts: isFiltered ? ["The page's filters were not taken over."] : [] };
  }
  if (textAt(view, 'viewType') !== 'tabular') return undefined;
  throw new InputError(
    redact(url.href),
    undefined,
    'is a Socrata dataset, but its API gives no rows. For a chart or a map, give the address of the dataset behind it',
  );
}

interface Query extends Found {
  /** The answer for its first row. */
  reply: Reply;
}

function described({ reply, notes, ...query }: Query, id: string, view: object | undefined): Found {
  const title = textAt(view, 'name');
  return {
    ...query,
    stated: fieldsOf(query.url, reply, view),
    notes: [`it is the Socrata dataset ${title ? `"${title}"` : id}`, ...notes],
  };
}

/** The headers also have the fields that a query computes, but a wide dataset's answers lack them. */
function fieldsOf({ pathname }: URL, { headers }: Reply, view: object | undefined): StatedFields {
  const [names = [], types = []] = ['x-soda2-fields', 'x-soda2-types'].map((header) =>
    Object.values(parseJson(Buffer.from(String(headers?.[header]))) ?? []).map(String),
  );
  const columns = new Map([
    ...objectsAt(view, 'columns').map(
      ({ fieldName, dataTypeName }) => [String(fieldName), String(dataTypeName)] as const,
    ),
    ...names.map((name, place) => [name, types[place]] as const),
  ]);
  const prefix = pathname.endsWith('.geojson') ? 'properties.' : '';
  const optional = !pathname.endsWith('.csv') || undefined;
  const stated = new Map<string, StatedField>();
  // The regions that Socrata works out for its own maps start with `:@`.
  for (const [name, type] of columns)
    stated.set(prefix + name, name.startsWith(':@') ? { isLeftOut: true } : { ...typeNamed(TYPES, type), optional });
  return stated.set(`${prefix}:id`, { type: 'text', isRowNumber: true });
}

/** The query for all rows in a stable order, if the server answers it. */
async function pagedQuery(visit: Visit, given: URL): Promise<Query | undefined> {
  const { searchParams } = given;
  // A whole query in SoQL takes no parameters for paging.
  if (searchParams.has('$query')) return { url: given, notes: [], reply: {} };
  const own = searchParams.get('$order');
  const select = searchParams.get('$select') ?? '';
  // Groups and distinct rows have no row numbers.
  const distinct = /^\s*distinct\s+([\w\s,]+)$/i.exec(select)?.[1];
  const unique = searchParams.get('$group') ?? distinct ?? ':id';
  const orders = own?.includes(unique) ? [own] : [own ? `${own},${unique}` : unique, own ?? undefined];
  const whole = withoutParameters(given, (name) => name === '$offset');
  for (const order of orders) {
    const ordered = withParameters(whole, { $order: order });
    const reply = await visit.request(withParameters(ordered, { $limit: '1' }));
    // A plain file under such a name ignores the limit.
    if (!reply || (countIn(reply.bytes) ?? Infinity) > 1) continue;
    const wasLimited = searchParams.has('$limit') || searchParams.has('$offset');
    return {
      url: withParameters(ordered, { $limit: String(PAGE_SIZE) }),
      pages: SOCRATA_PAGES,
      reply,
      notes: [
        `all rows are read${order ? `, in the order of ${order}` : ''}${wasLimited ? ", whatever the address's $limit and $offset" : ''}`,
      ],
    };
  }
  return undefined;
}
