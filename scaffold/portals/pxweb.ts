import { asCount, valueAt } from '../../core/fetch/pages/json.ts';
import { InputError } from '../../core/util/errors.ts';
import { redact } from '../../core/util/network.ts';
import { formatCount, listOf, plural } from '../../core/util/text.ts';
import type { StatedField } from '../draft/stated.ts';
import { objectsAt, textAt, urlAt, withParameters, type Found, type Visit } from './portal.ts';

/** A table's page: the language, the database, the folders with `__` between them, and the table. */
const PAGE = /^(.*)\/pxweb\/([a-z]{2}(?:-\w+)?)\/([^/]+)\/([^/]+)\/([^/]+)(?:\/(?:table|chart|sortedtable)\/.*|\/)?$/i;
const TABLE_2 = /^(.*\/v2[\w-]*\/tables\/[^/]+)(?:\/(metadata|data))?\/?$/;
const PAGE_2 = /^(.*)\/([a-z]{2})\/table\/([^/]+)\/?$/;

interface Variable {
  code: string;
  size: number;
  isTime: boolean;
}

export async function pxweb(visit: Visit): Promise<Found | undefined> {
  const { url, answer } = visit;
  if (answer) return visit.body ? undefined : firstVersion(visit, withParameters(url, {}), answer);

  const [, root, language, database, folders = '', table] = PAGE.exec(url.pathname) ?? [];
  if (table) {
    // The folders mostly start with the database's name again, and `-` stands for none.
    const steps = folders.split('__').filter((step, at) => step !== '-' && (at > 0 || step !== database));
    for (const each of new Set([root, ''])) {
      const api = urlAt(url, [each, 'api/v1', language, database, ...steps, table].join('/'));
      const found = await firstVersion(visit, api, await visit.document(api));
      if (found) return found;
    }
  }
  const [, path, part] = TABLE_2.exec(url.pathname) ?? [];
  const isSelection = part === 'data' && (visit.body ?? /valuecodes/i.test(url.search));
  if (path && !isSelection) return secondVersion(visit, path, url.searchParams.get('lang') ?? undefined);
  const [, site, lang, id] = PAGE_2.exec(url.pathname) ?? [];
  return id ? secondVersion(visit, `${site}/api/v2/tables/${id}`, lang) : undefined;
}

/** In version 1, a GET gives a table's variables, and a POST the cells. */
async function firstVersion(visit: Visit, url: URL, description: object | undefined): Promise<Found | undefined> {
  const listed = objectsAt(description, 'variables');
  const title = textAt(description, 'title');
  if (!title || !listed.length || !listed.every(({ code, text }) => code && text)) return undefined;
  if (visit.body) return { url, notes: [`it is the PxWeb table "${title}"`] };
  const variables = listed.map(({ code, values, time }) => ({
    code: String(code),
    size: Array.isArray(values) ? values.length : 1,
    isTime: time === true,
  }));
  const bodyWith = (latest?: number): object => ({
    query: variables.map(({ code, isTime }) => ({
      code,
      selection: isTime && latest ? { filter: 'top', values: [String(latest)] } : { filter: 'all', values: ['*'] },
    })),
    response: { format: 'json-stat2' },
  });
  const root = /^.*\/v1\/(?:[^/]+\/)??[a-z]{2}(?:-\w+)?\//.exec(url.pathname)?.[0];
  const config = root && (await visit.document(Object.assign(urlAt(url, root), { search: 'config' })));
  const limit = asCount(valueAt(config, 'maxCells') ?? valueAt(config, 'maxValues'));
  refuseIfTooLarge(visit.url, variables, limit, (latest) => `--body '${JSON.stringify(bodyWith(latest))}'`);
  return { url, body: bodyWith(), ...wholeTable(title, variables) };
}

/** In version 2, the description is JSON-stat. A request that names no values gets only a default selection. */
async function secondVersion(visit: Visit, path: string, lang: string | undefined): Promise<Found | undefined> {
  const at = (end: string): URL => withParameters(urlAt(visit.url, end), { lang });
  const description = await visit.document(at(`${path}/metadata`));
  const [codes, sizes, times] = ['id', 'size', 'role.time'].map((each) => valueAt(description, each));
  if (!Array.isArray(codes) || !Array.isArray(sizes)) return undefined;
  const variables = codes.map((code, place) => ({
    code: String(code),
    size: Number(sizes[place]),
    isTime: Array.isArray(times) && times.includes(code),
  }));
  const urlWith = (latest?: number): URL => {
    const values = variables.map(({ code, isTime }) => [
      `valueCodes[${code}]`,
      isTime && latest ? `top(${latest})` : '*',
    ]);
    return withParameters(at(`${path}/data`), { ...Object.fromEntries(values), outputFormat: 'json-stat2' });
  };
  const config = await visit.document(at(path.replace(/tables\/[^/]+$/, 'config')));
  const limit = asCount(valueAt(config, 'maxDataCells'));
  refuseIfTooLarge(visit.url, variables, limit, (latest) => `--from '${redact(urlWith(latest).href)}'`);
  return { url: urlWith(), ...wholeTable(textAt(description, 'label') ?? path, variables) };
}

function cellsOf(variables: readonly Variable[]): number {
  return variables.reduce((product, { size }) => product * size, 1);
}

function wholeTable(title: string, variables: readonly Variable[]): Pick<Found, 'stated' | 'notes'> {
  // Codes such as 0301 are no numbers. A variable that is not marked as the time may still be a year.
  const hasTime = variables.some(({ isTime }) => isTime);
  const codes = variables.filter(({ isTime }) => hasTime && !isTime);
  return {
    stated: new Map<string, StatedField>(codes.map(({ code }) => [code, { type: 'text' }])),
    notes: [`it is the PxWeb table "${title}", and every value of each variable is asked for, also those to come`],
  };
}

/** PxWeb has no pages, so the user has to choose a part. `example` gives a flag for the latest periods. */
function refuseIfTooLarge(
  url: URL,
  variables: readonly Variable[],
  limit: number | undefined,
  example: (latest: number) => string,
): void {
  const cells = cellsOf(variables);
  if (!limit || cells <= limit) return;
  const periods = Math.floor(limit / cellsOf(variables.filter(({ isTime }) => !isTime)));
  const sizes = listOf(variables.map(({ code, size }) => `${code}: ${plural(size, 'value')}`));
  const advice = periods ? `For the latest ${plural(periods, 'period')}, give` : 'Choose fewer values in';
  // The flag is meant for a shell, where a quote in the publisher's codes would end it.
  const flag = example(periods || 1).replace(/(?<=^[^']*'.*)'(?!$)/g, "'\\''");
  throw new InputError(
    redact(url.href),
    undefined,
    `is a PxWeb table of ${formatCount(cells)} cells, and the server gives at most ${formatCount(limit)} at once:${sizes}\n${advice} ${flag}`,
  );
}
