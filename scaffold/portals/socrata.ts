import { SOCRATA_QUERY } from '../../core/fetch/portals/addresses.ts';
import { countIn, SOCRATA_PAGES } from '../../core/fetch/portals/capped.ts';
import { withoutParameters } from '../../core/fetch/url.ts';
import { InputError } from '../../core/util/errors.ts';
import { redact } from '../../core/util/network.ts';
import type { StatedField } from '../draft/stated.ts';
import { objectsAt, textAt, typeNamed, urlAt, withParameters, type Found, type Visit } from './portal.ts';

/** A dataset's page, `/Category/Name/abcd-1234` or `/d/abcd-1234`, with any of its tabs; or its description in the API. */
const PAGE =
  /^(?:\/[^/]+){1,4}?\/([a-z\d]{4}-[a-z\d]{4})(?:\.json|\/(?:about(?:_data)?|data(?:_preview)?|explore(?:\/.*)?))?\/?$/;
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
  const [, queried, extension = 'json'] = SOCRATA_QUERY.exec(url.pathname) ?? [];
  const id = queried ?? (/\/odata\b/i.test(url.pathname) ? undefined : PAGE.exec(url.pathname)?.[1]);
  if (!id || visit.answer || visit.body) return undefined;
  const root = queried ? url.pathname.replace(SOCRATA_QUERY, '') : '';
  const view = await visit.document(urlAt(url, `${root}/api/views/${id}.json`));
  const columns = objectsAt(view, 'columns');
  if (!queried && textAt(view, 'viewType') === 'blobby')
    return { url: urlAt(url, `/download/${id}`), notes: [`it is a file on a Socrata portal`], unconfirmed: {} };

  // CSV has every column on every page, where JSON leaves out what is empty.
  const candidates = queried ? [url] : ['csv', 'json'].map((format) => urlAt(url, `/resource/${id}.${format}`));
  for (const candidate of candidates) {
    const query = await pagedQuery(visit, candidate);
    if (!query) continue;
    const isCsv = candidate.pathname.endsWith('.csv');
    const prefix = extension === 'geojson' ? 'properties.' : '';
    const stated = new Map<string, StatedField>([[`${prefix}:id`, { type: 'text', isRowNumber: true }]]);
    for (const column of columns) {
      const name = textAt(column, 'fieldName') ?? '';
      const field = { ...typeNamed(TYPES, textAt(column, 'dataTypeName')), optional: !isCsv || undefined };
      if (name !== ':id') stated.set(prefix + name, name.startsWith(':@') ? { isLeftOut: true } : field);
    }
    const title = textAt(view, 'name');
    const notes = [`it is the Socrata dataset ${title ? `"${title}"` : id}`, ...query.notes];
    if (!queried && /\/explore\/query\//.test(url.pathname)) notes.push("the page's filters were not taken over");
    return { ...query, stated, notes };
  }
  if (!queried && textAt(view, 'id') === id && textAt(view, 'viewType') === 'tabular')
    throw new InputError(
      redact(url.href),
      undefined,
      "is a Socrata dataset, but its API gives no rows. If it is a chart or a map, give the address of the dataset behind it; if it is private, give --header 'X-App-Token: $VARIABLE' or --auth",
    );
  return undefined;
}

/** The query for all rows in a stable order, if the server answers it. */
async function pagedQuery(visit: Visit, given: URL): Promise<Found | undefined> {
  const { searchParams } = given;
  // A whole query in SoQL takes no parameters for paging.
  if (searchParams.has('$query')) return { url: given, notes: [] };
  const own = searchParams.get('$order');
  const select = searchParams.get('$select') ?? '';
  // Groups and distinct rows have no row numbers.
  const distinct = /^\s*distinct\s+([\w\s,]+)$/i.exec(select)?.[1];
  const unique = searchParams.get('$group') ?? distinct ?? ':id';
  const orders = own?.includes(unique) ? [own] : [own ? `${own},${unique}` : unique, own ?? undefined];
  const whole = withoutParameters(given, (name) => name === '$offset');
  for (const order of orders) {
    const ordered = withParameters(whole, { $order: order });
    const first = await visit.bytes(withParameters(ordered, { $limit: '1' }));
    // A plain file under such a name ignores the limit.
    if ((countIn(first) ?? Infinity) > 1) continue;
    const wasLimited = searchParams.has('$limit') || searchParams.has('$offset');
    return {
      url: withParameters(ordered, { $limit: String(PAGE_SIZE) }),
      pages: SOCRATA_PAGES,
      notes: [
        `all rows are read${order ? `, in the order of ${order}` : ''}${wasLimited ? ", whatever the address's $limit and $offset" : ''}`,
      ],
    };
  }
  return undefined;
}
