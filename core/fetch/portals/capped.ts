import type { Pages } from '../../define/fetching.ts';
import { formatCount, plural } from '../../util/text.ts';
import { parseDocument } from '../pages/document.ts';
import { asCount, parseJson, valueAt } from '../pages/json.ts';
import { recordFinderFor } from '../pages/records.ts';
import { saysMore, type Unfollowed } from '../pages/unfollowed.ts';
import { withoutParameters, withParameter } from '../url.ts';

export const SOCRATA_PAGES: Pages = { by: 'offset', param: '$offset' };
export const ARCGIS_PAGES: Pages = { by: 'offset', param: 'resultOffset' };

const SOCRATA_DEFAULT_LIMIT = 1000;

export interface Query {
  url: URL;
  /** The answer, unless it is large. */
  bytes?: Buffer;
  document?: object;
  /** Makes a further request. Gives undefined if that fails. */
  ask: (url: URL) => Promise<Buffer | undefined>;
}

/** The number of records in an answer of any format. */
export function countIn(bytes: Buffer | undefined, document = bytes && parseDocument(bytes)): number | undefined {
  return bytes && recordFinderFor(bytes, document)?.(bytes, document)?.length;
}

/** Socrata's answers never say that there is more, so after a full one the next record is asked for. */
export async function cutBySocrata({ url, bytes, document, ask }: Query): Promise<Unfollowed | undefined> {
  const { searchParams } = url;
  const soql = searchParams.get('$query');
  const given = soql === null ? searchParams.get('$limit') : /\blimit\s+(\d+)/i.exec(soql)?.[1];
  const limit = asCount(given) ?? SOCRATA_DEFAULT_LIMIT;
  const held = countIn(bytes, document);
  // A portal may have a lower limit than the one that was asked for, and that is a round number.
  const isFull = held === undefined || held === limit || (held > 0 && held < limit && held % 1000 === 0);
  if (!isFull) return undefined;
  const evidence = `Socrata stopped at its limit of ${plural(held ?? limit, 'record')}`;
  // A whole query takes no other parameters.
  if (soql !== null) return { evidence: `${evidence}, which a LIMIT in $query raises` };

  const offset = (asCount(searchParams.get('$offset')) ?? 0) + (held ?? limit);
  const next = await ask(withParameter(withParameter(url, '$limit', '1'), '$offset', String(offset)));
  if (countIn(next) === 0) return undefined;
  return { evidence, pages: SOCRATA_PAGES, parameter: searchParams.has('$order') ? undefined : '$order=:id' };
}

/** Old servers, and some in GeoJSON, leave `exceededTransferLimit` out. After a full answer, they are asked to count. */
export async function cutByArcGis({ url, bytes, document, ask }: Query): Promise<Unfollowed | undefined> {
  const { searchParams } = url;
  const held = countIn(bytes, document);
  const size = asCount(searchParams.get('resultRecordCount'));
  const lacking = [
    ...(searchParams.has('orderByFields') ? [] : ["the layer's object id as orderByFields"]),
    ...(size || !held ? [] : [`resultRecordCount=${held}`]),
  ];
  const advice = { pages: ARCGIS_PAGES, parameter: lacking.join(' and ') };
  const hasMore = document && saysMore(document);
  if (hasMore) return { evidence: '"exceededTransferLimit" is true', ...advice };
  if (hasMore === false || !held || (held !== size && held % 50)) return undefined;

  const unpaged = withoutParameters(url, (name) => /^(result(Offset|RecordCount)|orderByFields)$/i.test(name));
  const answer = await ask(withParameter(withParameter(unpaged, 'f', 'json'), 'returnCountOnly', 'true'));
  const count = asCount(valueAt(answer && parseJson(answer), 'count')) ?? 0;
  if (count <= held + (asCount(searchParams.get('resultOffset')) ?? 0)) return undefined;
  return { evidence: `the layer counts ${plural(count, 'record')}, but it holds ${formatCount(held)}`, ...advice };
}
