import type { Source } from '../core/define/source.ts';
import type { Outputs } from './results.ts';

/** A setting that is an empty list says nothing, and is left out. */
const isEmptyList = (value: unknown): boolean => Array.isArray(value) && !value.length;

/** Characters that would make an editor show other code than the file has. */
const INVISIBLE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

const COMMENTS: Partial<Record<keyof Source, string>> = {
  url: 'a URL, or a path from this file',
  link: "the url is a page, and this is the file's link on it",
  body: 'the request is a POST of this',
  pages: 'how to get the rest of the rows',
  format: 'how the file was read; a version that plainly differs is still read, with a warning',
  titles: 'a change other than in their dates gets a warning',
  units: 'lines below the header that are not rows',
  endsBefore: 'another table starts here',
  headerless: 'the table has no header',
  dateHeaders: 'the file has a column for each period',
  key: 'what identifies a row, so that a changed past can be shown',
  rolling: 'the file is a window, so the rows that leave it are kept',
};

function definedEntries(value: object): [string, unknown][] {
  return Object.entries(value).filter(([, each]) => each !== undefined);
}

function entriesOf(value: object): [string, unknown][] {
  return definedEntries(value).filter(([, each]) => !isEmptyList(each));
}

function propertyName(name: string): string {
  // Written plainly, this name would set the object's prototype.
  if (name === '__proto__') return `[${literal(name)}]`;
  return /^\p{ID_Start}\p{ID_Continue}*$/u.test(name) ? name : literal(name);
}

/** A value as TypeScript, on one line. `fieldsOf` gives the fields of an object that are written. */
export function literal(value: unknown, fieldsOf = entriesOf): string {
  if (Array.isArray(value)) return `[${value.map((each) => literal(each, fieldsOf)).join(', ')}]`;
  if (typeof value === 'object' && value) {
    const fields = fieldsOf(value).map(([name, each]) => `${propertyName(name)}: ${literal(each, fieldsOf)}`);
    return fields.length ? `{ ${fields.join(', ')} }` : '{}';
  }
  if (typeof value !== 'string') return String(value);
  return `'${JSON.stringify(value)
    .slice(1, -1)
    .replace(/\\(.)|'/g, (found, next) => (next === '"' ? '"' : next ? found : "\\'"))
    .replace(INVISIBLE, escaped)}'`;
}

function sourceLines(source: Source): string[] {
  // In a body, an empty list has a meaning.
  const fields = definedEntries(source).filter(([field, value]) => field === 'body' || !isEmptyList(value));
  return fields.flatMap(([field, value]) => {
    const comment = COMMENTS[field as keyof Source];
    if (field !== 'columns')
      return [
        `    ${field}: ${literal(value, field === 'body' ? definedEntries : entriesOf)},${comment ? ` // ${comment}` : ''}`,
      ];
    const columns = Object.entries(source.columns).map(([name, column]) => {
      const { type, from, ...rest } = typeof column === 'string' ? { type: column, from: undefined } : column;
      return `      ${propertyName(name)}: ${literal({ type, from, ...rest })},`;
    });
    return ['    columns: {', ...columns, '    },'];
  });
}

/** SQL as an indented template. What is in quotes may be a publisher's text, and keeps its line breaks as they are. */
function template(sql: string): string {
  const text = sql
    .replace(/[\\`$]/g, '\\$&')
    .replace(/'[^']*'|"[^"]*"|\n/g, (found) => (found === '\n' ? '\n  ' : found.replace(INVISIBLE, escaped)));
  return `\`${text}\``;
}

function resultLines(result: Outputs['results'][number]): string[] {
  if ('rowsOf' in result) return [`    ${literal(result)},`];
  const lines = entriesOf(result).map(
    ([field, value]) => `      ${field}: ${field === 'sql' ? template(String(value)) : literal(value)},`,
  );
  return ['    {', ...lines, '    },'];
}

/** The pipeline file. */
export function pipelineText(source: Source, { results, panels }: Outputs): string {
  const lines = [
    "import { definePipeline } from 'millrace';",
    '',
    'export default definePipeline({',
    `  name: ${literal(source.name)},`,
    '  sources: [{',
    ...sourceLines(source),
    '  }],',
    '  results: [',
    ...results.flatMap(resultLines),
    '  ],',
    `  panels: ${literal(panels)},`,
    "  schedule: { cron: '0 6 * * *' },",
    '});',
  ];
  return `${lines.join('\n')}\n`;
}
