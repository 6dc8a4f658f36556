import { Readable } from 'node:stream';
import { setImmediate as yieldToOthers } from 'node:timers/promises';
import type { FastifyReply } from 'fastify';
import { csvText } from '../../core/serve/csv.ts';
import type { Rows } from '../../core/serve/results.ts';
import { oneBatch, type Row } from '../../core/table.ts';
import { holdsWords, sortColumn } from '../rows.ts';
import { WEB_LIMITS } from './limits.ts';
import { keep, type Page, pageOf, sortedPageOf } from './paging.ts';
import type { Parameters } from './parameters.ts';
import { badParameter } from './refusal.ts';

/** Lets other requests in between batches, so that a long scan stalls no page. */
export async function* takingTurns(
  batches: AsyncIterable<Row[]>,
  isWanted = (): boolean => true,
): AsyncIterable<Row[]> {
  for await (const batch of batches) {
    yield batch;
    await yieldToOthers();
    if (!isWanted()) return;
  }
}

async function* jsonText(batches: AsyncIterable<Row[]>): AsyncIterable<string> {
  let lead = '[';
  for await (const rows of batches) {
    if (!rows.length) continue;
    yield lead + JSON.stringify(rows).slice(1, -1);
    lead = ',';
  }
  yield lead === '[' ? '[]' : ']';
}

function describePage(reply: FastifyReply, { more, total }: Page, nextOffset: number): void {
  if (total !== undefined) void reply.header('x-total-count', total);
  if (!more) return;
  const next = new URL(reply.request.url, 'http://localhost');
  next.searchParams.set('_offset', String(nextOffset));
  void reply.header('link', `<${next.pathname}${next.search}>; rel="next"`);
}

/**
 * Answers with rows, as JSON or CSV, after `limit`, `offset`, `sort` and `search`. Without a limit they are streamed.
 * Any parameter that the route has not taken by now is refused.
 */
export async function sendRows(
  reply: FastifyReply,
  parameters: Parameters,
  read: () => Promise<Rows>,
): Promise<FastifyReply> {
  const limit = parameters.wholeNumber('limit', 1, WEB_LIMITS.pageRows);
  const offset = parameters.wholeNumber('offset', 0, Number.MAX_SAFE_INTEGER) ?? 0;
  const sort = parameters.control('sort');
  const search = parameters.control('search');
  const format = parameters.oneOf('format', ['json', 'csv']);
  parameters.refuseRest();
  if (offset && !limit) throw badParameter('offset', 'needs a limit');

  const { table, batches: all } = await read();
  const columns = Object.keys(table.columns);
  if (sort && !columns.includes(sortColumn(sort))) {
    throw badParameter('sort', `takes one of ${columns.join(', ')}, with "-" before it to descend, but got "${sort}"`);
  }
  let batches = takingTurns(all, () => !reply.raw.destroyed);
  if (search) batches = keep(batches, holdsWords(search, columns));
  if (sort || limit) {
    const size = limit ?? Infinity;
    const page = await (sort ? sortedPageOf(batches, sort, offset, size) : pageOf(batches, offset, size));
    describePage(reply, page, offset + size);
    batches = oneBatch(page.rows);
  }

  if (format !== 'csv')
    return reply.type('application/json; charset=utf-8').send(Readable.from(jsonText(batches), { objectMode: false }));
  return reply
    .type('text/csv; charset=utf-8')
    .header('content-disposition', `attachment; filename="${table.name}.csv"`)
    .send(Readable.from(csvText(columns, batches, true), { objectMode: false }));
}
