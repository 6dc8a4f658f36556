import { valueAt } from '../../core/fetch/pages/json.ts';
import { fileNameOf, resolveLink, withoutParameters } from '../../core/fetch/url.ts';
import { InputError } from '../../core/util/errors.ts';
import { percentDecoded, redact } from '../../core/util/network.ts';
import { listOf } from '../../core/util/text.ts';
import type { StatedField } from '../draft/stated.ts';
import { objectsAt, textAt, typeNamed, urlAt, withParameters, type Found, type Visit } from './portal.ts';

const PAGE = /^(.*?)\/dataset\/([^/]+)(?:\/resource\/([^/]+)(?:\/view\/[^/]+)?)?\/?$/;
const ACTION = /^(.*?)\/api(?:\/3)?\/action\/(datastore_search|package_show|resource_show)\/?$/;
const LANGUAGE = /\/[a-z]{2}([_-][A-Za-z]{2,4})?$/;
/** A portal that allows fewer gives as many as it allows. */
const PAGE_SIZE = 10_000;

const TYPES = [
  [/^(text|varchar)$/, { type: 'text' }],
  [/^(int[248]?|integer|bigint|smallint)$/, { type: 'integer' }],
  [/^(numeric|float[48]?|double precision)$/, { type: 'number' }],
  [/^date$/, { type: 'date' }],
  [/^timestamp/, { type: 'timestamp' }],
  [/^bool/, { type: 'boolean' }],
] as const;

/** The formats that are read, in the order in which a person would take them. */
const FORMATS = [/\b[ct]sv\b/i, /xls|ods|excel|spreadsheet/i, /json|parquet|\bpx\b/i, /xml|esri|arcgis|odata|zip|txt/i];
const DESCRIPTION = /dictionar|meta[ _-]?data|read[ _-]?me|code[ _-]?(book|list)|schema|documentation|glossary/i;

type Resource = Record<string, unknown>;

export async function ckan(visit: Visit): Promise<Found | undefined> {
  const { url, answer } = visit;
  if (visit.body) return undefined;
  if (answer) return isSearchResult(answer) && url.searchParams.has('resource_id') ? search(visit, url) : undefined;

  const [, apiRoot, action] = ACTION.exec(url.pathname) ?? [];
  if (action === 'datastore_search') return search(visit, url);
  const [, pageRoot, dataset, resource] = PAGE.exec(url.pathname) ?? [];
  const root = apiRoot ?? pageRoot;
  const id = action ? url.searchParams.get('id') : percentDecoded(resource ?? dataset ?? '');
  if (root === undefined || !id) return undefined;

  // A page's path may have a language, which the API's lacks; and some portals put their pages in a folder of their own.
  for (const each of new Set([root.replace(LANGUAGE, ''), root, ''])) {
    const call = (name: string, parameters: Record<string, string>): URL =>
      urlAt(url, `${each}/api/3/action/${name}`, parameters);
    const show = async (name: string, wanted: string): Promise<unknown> =>
      valueAt(await visit.document(call(name, { id: wanted })), 'result');
    const open = async (chosen: Resource): Promise<Found | undefined> =>
      (isInDataStore(chosen) && (await search(visit, call('datastore_search', { resource_id: String(chosen.id) })))) ||
      fileOf(url, chosen);

    if (resource ?? action === 'resource_show') {
      const shown = await show('resource_show', id);
      const all = shown
        ? [shown as Resource]
        : dataset
          ? objectsAt(await show('package_show', dataset), 'resources')
          : [];
      const chosen = all.find((one) => one.id === id);
      if (chosen) return named(await open(chosen), chosen);
      continue;
    }
    const shown = await show('package_show', id);
    if (!Array.isArray(valueAt(shown, 'resources'))) continue;
    const page = (one: Resource): string =>
      `${nameOf(one)}: ${redact(urlAt(url, `${root}/dataset/${textAt(shown, 'name') ?? id}/resource/${String(one.id)}`).href)}`;
    const all = objectsAt(shown, 'resources');
    const [chosen, ...others] = ranked(all);
    if (!chosen)
      throw new InputError(
        redact(url.href),
        undefined,
        `is a CKAN dataset with no resource in a format that is read.${all.length ? ' To try one, give its address:' : ''}${listOf(all.map(page))}`,
      );
    const found = named(await open(chosen), chosen);
    if (!found || !others.length) return found;
    const doubt = `The dataset has other resources too, and one that is added later will not be read. For another, give its address to --from:${listOf(others.map(page))}`;
    return { ...found, doubts: [doubt] };
  }
  return undefined;
}

function nameOf(resource: Resource): string {
  const format = textAt(resource, 'format');
  const name = textAt(resource, 'name') ?? fileNameOf(textAt(resource, 'url') ?? '');
  return `"${name}"${format ? ` (${format})` : ''}`;
}

function named(found: Found | undefined, resource: Resource): Found | undefined {
  return found && { ...found, notes: [`it is the CKAN resource ${nameOf(resource)}`, ...found.notes] };
}

function isInDataStore(resource: Resource): boolean {
  return /^true$/i.test(String(resource.datastore_active));
}

/** The resources that hold data: tables before their descriptions, then the latest year in a name, then by format. */
function ranked(resources: readonly Resource[]): Resource[] {
  const traits = resources.map((resource) => {
    const kind = textAt(resource, 'format') ?? /\.(\w+)$/.exec(fileNameOf(textAt(resource, 'url') ?? ''))?.[1] ?? '';
    const name = nameOf(resource);
    const year = Math.max(0, ...(name.match(/(?<!\d)(19|20)\d\d(?!\d)/g) ?? []).map(Number));
    return {
      resource,
      isDescription: Number(DESCRIPTION.test(name)),
      // A name with no year is the whole table, or the current one.
      year: year || 9999,
      format: isInDataStore(resource) ? 0 : FORMATS.findIndex((format) => format.test(kind)),
      created: year ? Date.parse(textAt(resource, 'created') ?? '') || 0 : 0,
    };
  });
  const isLastResort = ({ format }: { format: number }): number => Number(format === FORMATS.length - 1);
  return traits
    .filter(({ format }) => format >= 0)
    .sort(
      (a, b) =>
        a.isDescription - b.isDescription ||
        isLastResort(a) - isLastResort(b) ||
        b.year - a.year ||
        a.format - b.format ||
        Number(isInDataStore(b.resource)) - Number(isInDataStore(a.resource)) ||
        b.created - a.created,
    )
    .map(({ resource }) => resource);
}

function fileOf(page: URL, resource: Resource): Found | undefined {
  const target = textAt(resource, 'url');
  const url = target ? resolveLink(target, page, page) : undefined;
  return url && { url, notes: [], isElsewhere: true };
}

function isSearchResult(answer: object | undefined): boolean {
  return ['records', 'fields'].every((list) => Array.isArray(valueAt(answer, `result.${list}`)));
}

/** The DataStore's query for all rows. It is paged by offset, since its link to a next page never ends. */
async function search(visit: Visit, given: URL): Promise<Found | undefined> {
  const whole = withoutParameters(given, (name) => ['offset', 'records_format', 'include_total'].includes(name));
  const answer = await visit.document(withParameters(whole, { limit: '1' }));
  if (!isSearchResult(answer)) return undefined;
  const fields = objectsAt(answer, 'result.fields').map((field) => ({
    id: String(field.id),
    type: String(field.type),
  }));
  // The usual loader makes every column text, which says nothing about it.
  const isTyped = fields.some(({ id, type }) => id !== '_id' && type !== 'text');
  const stated = new Map<string, StatedField>(
    fields.map(({ id, type }) => [id, (isTyped && typeNamed(TYPES, type)) || {}]),
  );
  stated.set('_id', { type: 'integer', isRowNumber: true }).set('_full_text', { isLeftOut: true });

  const own = given.searchParams.get('sort');
  // Distinct rows and views of a table have no row numbers.
  const hasNumbers =
    fields.some(({ id }) => id === '_id') || (given.searchParams.has('fields') && !given.searchParams.has('distinct'));
  const sort = !hasNumbers || /\b_id\b/.test(own ?? '') ? (own ?? undefined) : own ? `${own},_id` : '_id';
  const isCounted = textAt(answer, 'result.total') && valueAt(answer, 'result.total_was_estimated') !== true;
  return {
    url: withParameters(whole, { sort, limit: String(PAGE_SIZE) }),
    pages: { by: 'offset', param: 'offset', ...(isCounted && { total: 'result.total' }) },
    table: 'result.records',
    stated,
    notes: [`all rows are read from CKAN's DataStore${sort ? `, in the order of ${sort}` : ''}`],
  };
}
