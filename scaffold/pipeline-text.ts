import type { Source } from '../core/define/source.ts';
import type { Outputs } from './results.ts';

/** A field with one of these values says nothing, and is left out. */
const isBlank = (value: unknown): boolean => value === undefined || (Array.isArray(value) && !value.length);

/** Characters that would make an editor show other code than the file has. */
const INVISIBLE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

const COMMENTS: Partial<Record<keyof Source, string>> = {
  url: 'a URL, or a path from this file',
  format: 'how the file was read; a version that plainly differs is still read, with a warning',
  titles: 'a change other than in their dates gets a warning',
  units: 'lines below the header that are not rows',
  endsBefore: 'another table starts here',
  headerless: 'the table has no header',
  dateHeaders: 'the file has a column for each period',
  key: 'what identifies a row, so that a changed past can be shown',
};

function entriesOf(value: object): [string, unknown][] {
  return Object.entries(value).filter(([, each]) => !isBlank(each));
}

function propertyName(name: string): string {
  return /^\p{ID_Start}\p{ID_Continue}*$/u.test(name) ? name : literal(name);
}

/** A value as TypeScript, on one line. */
export function literal(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (typeof value === 'object' && value)
    return `{ ${entriesOf(value)
      .map(([name, each]) => `${propertyName(name)}: ${literal(each)}`)
      .join(', ')} }`;
  if (typeof value !== 'string') return String(value);
  return `'${JSON.stringify(value)
    .slice(1, -1)
    .replace(/\\(.)|'/g, (found, escaped) => (escaped === '"' ? '"' : escaped ? found : "\\'"))
    .replace(INVISIBLE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`)}'`;
}

function sourceLines(source: Source): string[] {
  return entriesOf(source).flatMap(([field, value]) => {
    const comment = COMMENTS[field as keyof Source];
    if (field !== 'columns') return [`    ${field}: ${literal(value)},${comment ? ` // ${comment}` : ''}`];
    const columns = Object.entries(source.columns).map(([name, column]) => {
      const { type, from, ...rest } = typeof column === 'string' ? { type: column, from: undefined } : column;
      return `      ${propertyName(name)}: ${literal({ type, from, ...rest })},`;
    });
    return ['    columns: {', ...columns, '    },'];
  });
}

function resultLines(result: Outputs['results'][number]): string[] {
  if ('rowsOf' in result) return [`    ${literal(result)},`];
  const template = (sql: string): string => `\`${sql.replace(/[\\`$]/g, '\\$&').replaceAll('\n', '\n  ')}\``;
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
