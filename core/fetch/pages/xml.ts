import { SaxesParser } from 'saxes';
import { markedEncoding } from '../../formats/encoding.ts';
import { NESTED_LIMITS } from '../../formats/nested/limits.ts';
import { orUndefined } from '../../util/errors.ts';
import { isObject } from './json.ts';

// Paging sees an XML answer in the shape of JSON, so that the same paths and signs serve for both.

const roots = new WeakMap<object, string>();

/** The name of the root element, if the document was XML. */
export function rootOf(document: object | undefined): string | undefined {
  return document && roots.get(document);
}

const localName = (name: string): string => name.slice(name.indexOf(':') + 1);
const decode = (bytes: Buffer): string => new TextDecoder(markedEncoding(bytes) ?? 'utf-8').decode(bytes);

export function startsLikeXml(bytes: Buffer): boolean {
  const start = orUndefined(() => decode(bytes.subarray(0, 1024))) ?? '';
  return /^\s*</.test(start) && !/<(!doctype\s+)?html[\s>]/i.test(start);
}

interface Element {
  members: Map<string, unknown[]>;
  text: string;
}

function valueOf({ members, text }: Element): Record<string, unknown> {
  // A link is found by its `rel`, which takes a list, also of one.
  const entries = [...members].map(([name, all]) => [name, all.length > 1 || name === 'link' ? all : all[0]]);
  return Object.fromEntries(text ? [...entries, ['#text', text]] : entries) as Record<string, unknown>;
}

/**
 * The root's attributes and children, by their names without prefixes. Children that repeat are a list. Returns
 * undefined if the bytes are not XML.
 */
export function parseXml(bytes: Buffer): object | undefined {
  if (!startsLikeXml(bytes)) return undefined;
  const parser = new SaxesParser();
  const open: Element[] = [];
  let document: object | undefined;
  const addText = (text: string): void => {
    const element = open.at(-1);
    if (element) element.text += text.trim();
  };
  parser.on('error', (error) => {
    // The file may define entities, which is the reader's concern.
    if (!error.message.includes('undefined entity')) throw error;
  });
  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.on('opentag', ({ attributes }) => {
    const own = Object.entries(attributes).filter(([name]) => !name.startsWith('xmlns'));
    const members = new Map(own.map(([name, value]) => [localName(name), [value]]));
    if (open.push({ members, text: '' }) > NESTED_LIMITS.depth) parser.fail('too deep');
  });
  parser.on('closetag', (tag) => {
    const [element, parent, name] = [open.pop()!, open.at(-1), localName(tag.name)];
    if (!parent) return void roots.set((document = valueOf(element)), name);
    let value = element.members.size ? valueOf(element) : element.text;
    if (name === 'link') value = { rel: 'alternate', href: '', ...valueOf(element) };
    const siblings = parent.members.get(name);
    if (siblings) siblings.push(value);
    else parent.members.set(name, [value]);
  });
  return orUndefined(() => parser.write(decode(bytes).trimStart()).close()) && document;
}

/** The outermost elements of this name, at any depth. */
export function elementsNamed(parent: unknown, name: string): unknown[] {
  if (!isObject(parent)) return [];
  return Object.entries(parent).flatMap(([key, child]) => (key === name ? child : elementsNamed(child, name)));
}

/** The name of the records' elements: the end of `table`, or else the one element that repeats nearest to the root. */
export function recordName(document: object, table: string | undefined): string | undefined {
  if (table) return table.replace(/^.*[.:]/, '');
  if (rootOf(document) === 'feed') return 'entry';
  const childrenOf = (parent: object): [string, object][] =>
    Object.entries(parent).filter(([name, child]) => name !== 'link' && isObject(child));
  const top = childrenOf(document);
  for (let level = top; level.length; level = level.flatMap(([, child]) => childrenOf(child))) {
    const [only, other] = level.filter(([, child]) => Array.isArray(child));
    if (only) return other ? undefined : only[0];
  }
  return top.length === 1 ? top[0]?.[0] : undefined;
}
