import {
  isBlank,
  isComment,
  overlap,
  phrasesOf,
  tokensOf,
  uncomment,
  type Span,
  type Token,
} from '../../formats/aligned/tokens.ts';
import type { Columns } from './columns.ts';

const HEADER_LINES = 4;
/** A label has at most this many words for each column that it stands over. More are prose. */
const LABEL_WORDS = 4;
/** `Units: mm`, or several words that end in a full stop. */
const SENTENCE = /^\s*[^\s:]+( [^\s:]+)*:\s|\S \S+ \S+ (?!\p{Lu}\p{Ll}+\.)\p{L}{4,}\.\s*$/u;

interface Line {
  index: number;
  tokens: Token[];
}

/** The lines that may be a header, nearest first: those just above the first row, up to a blank line or a rule. */
export function linesAbove(lines: readonly string[], firstRow: number): Line[] {
  const isEmpty = (line = ''): boolean => isBlank(uncomment(line));
  let index = firstRow - 1;
  while (index >= 0 && isEmpty(lines[index])) index--;
  const found = [];
  for (; index >= 0 && found.length < HEADER_LINES && !isEmpty(lines[index]); index--) {
    const line = uncomment(lines[index] ?? '');
    if (SENTENCE.test(line)) break;
    found.push({ index, tokens: tokensOf(line) });
  }
  return found;
}

/** The label of each column on each line of the header, by the line's index. */
export function headerOf(lines: readonly string[], above: readonly Line[], columns: Columns): Map<number, string[]> {
  const header = new Map<number, string[]>();
  for (const { index, tokens } of above) {
    const labels = labelsOf(tokens, columns);
    // Above a full header, a single phrase is a title, even if it has a word for each column.
    const isTitle = [...header.values()].some((row) => row.every(Boolean)) && phrasesOf(tokens).length === 1;
    if (!labels || (isTitle && !isComment(lines[index] ?? ''))) break;
    if (tokens.some(({ isValue }) => !isValue)) header.set(index, labels);
  }
  return header;
}

/** A header line's label for each column, or undefined if the line is prose. */
function labelsOf(tokens: readonly Token[], { spans, dense }: Columns): string[] | undefined {
  const phrases = phrasesOf(tokens);
  const inOrder = (labels: readonly Token[], columns: readonly Span[]): string[] =>
    spans.map((span) => labels[columns.findIndex((column) => overlap(column, span) > 0)]?.text ?? '');
  if (phrases.length === spans.length) return inOrder(phrases, spans);

  const placed = byPosition(tokens, spans);
  const isComplete = placed.filter(Boolean).length >= Math.min(tokens.length, spans.length);
  const isOverOne = (phrase: Token): boolean => spans.filter((span) => overlap(span, phrase) > 0).length === 1;
  if (phrases.length > 1 && phrases.every(isOverOne) && placed.filter(Boolean).length === phrases.length) return placed;
  if (tokens.length === spans.length) return inOrder(tokens, spans);
  if (tokens.length === dense.length && !isComplete) return inOrder(tokens, dense);

  const isProse = (phrase: Token): boolean => {
    const words = tokens.filter((token) => overlap(token, phrase) > 0);
    const covered = spans.filter((span) => overlap(span, phrase) > 0).length;
    if (covered <= 2) return words.length > LABEL_WORDS + covered;
    return (
      words.filter((word) => spans.some((span) => sharesEdge(word, span))).length <
      Math.max(covered, words.length) * 0.6
    );
  };
  // One phrase is a title, unless it is indented to stand over a column, as a lone unit does.
  const isTitle =
    phrases.length === 1 && placed[0] !== '' && !(isComplete && tokens.length >= dense.length - 1 && tokens.length > 1);
  return isTitle || phrases.some(isProse) ? undefined : placed;
}

function byPosition(tokens: readonly Token[], spans: readonly Span[]): string[] {
  const labels = spans.map((): string[] => []);
  let previous: { end: number; column: number } | undefined;
  for (const token of tokens) {
    const overlaps = spans.map((span) => overlap(span, token));
    const nearest = overlaps.indexOf(Math.max(...overlaps));
    const span = spans[nearest];
    const standsAlone =
      span !== undefined && (sharesEdge(token, span) || overlap(span, token) * 2 >= span.end - span.start);
    const column = previous?.end === token.start - 1 && !standsAlone ? previous.column : nearest;
    labels[column]?.push(token.text);
    previous = { end: token.end, column };
  }
  return labels.map((words) => words.join(' '));
}

function sharesEdge(a: Span, b: Span): boolean {
  return a.start === b.start || a.end === b.end;
}
