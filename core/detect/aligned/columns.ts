import { joinTokens, overlap, phrasesOf, splitAtMinus, type Span, type Token } from '../../formats/aligned/tokens.ts';
import { shareOf } from '../../util/lists.ts';

/** Columns that are known by their positions, so that a cell can be empty. */
export class Columns {
  /** In order. Starts with the columns that most rows fill; `learn` adds the sparse ones. */
  spans: Span[];
  readonly dense: readonly Span[];
  /** Positions at which a column of text starts. One space before such a word is not part of a name. */
  private readonly starts: Set<number>;
  /** Positions at which several rows start or end a cell. */
  private readonly edges: { starts: Set<number>; ends: Set<number> };
  /** The row that first filled each sparse column. */
  private readonly examples: (readonly Token[])[] = [];

  constructor(rows: readonly (readonly Token[])[]) {
    const covered = tally(rows.flat());
    const starts = tally(rows.flat().map(firstCharacter));
    const startsAfterGap = tally(rows.flatMap(phrasesOf).map(firstCharacter));
    this.starts = positions(starts, (count, at) => {
      const isClean = (covered[at - 1] ?? 0) <= count * 0.15;
      return count >= rows.length * 0.8 || (isClean && (startsAfterGap[at] ?? 0) > 0);
    });

    const cells = rows.flatMap((row) => this.withNames(row));
    const isShared = (count: number): boolean => count >= Math.min(rows.length, Math.max(2, rows.length * 0.02));
    this.edges = {
      starts: positions(tally(cells.map(firstCharacter)), isShared),
      ends: positions(tally(cells.map(({ end }) => ({ start: end, end: end + 1 }))), isShared),
    };

    // A dense column is filled in most rows, and ends at a position that few rows fill.
    const picture = Array.from(tally(cells), (count = 0) =>
      count * 2 > rows.length ? 'x' : count * 3 > rows.length ? '.' : ' ',
    );
    this.dense = Array.from(picture.join('').matchAll(/x([x.]*x)?/g), ({ 0: { length }, index }) => ({
      start: index,
      end: index + length,
    }));
    this.spans = [...this.dense];
  }

  /** Whether a line keeps to the dense columns: it fills two of them, and nothing in it runs across two. */
  fits(tokens: readonly Token[]): boolean {
    const cells = this.place(tokens, this.dense) ?? this.place(tokens.flatMap(splitAtMinus), this.dense);
    return cells !== undefined && cells.filter(Boolean).length >= 2;
  }

  /** Whether a line's cells start or end where other rows' do. A title or a note can fit by chance, but will not line up. */
  linesUp(tokens: readonly Token[]): boolean {
    const cells = this.place(tokens, this.dense)?.filter((cell) => cell !== undefined) ?? [];
    return (
      cells.length >= 2 &&
      shareOf(cells, ({ start, end }) => this.edges.starts.has(start) || this.edges.ends.has(end)) > 0.7
    );
  }

  /** Widens the columns to hold a row's names, and adds a column for each value outside them. */
  learn(tokens: readonly Token[]): void {
    const denseAt = (token: Token): Span | undefined => this.dense.find((span) => overlap(span, token) > 0);
    const isOneName = (left: Token, right: Token): boolean =>
      continuesName(left, right) && (denseAt(right) ? denseAt(right) === denseAt(left) : !this.starts.has(right.start));
    if (!this.linesUp(tokens)) return;
    for (const cell of joinTokens(this.withNames(tokens), isOneName)) {
      if (!this.spans.some((span) => overlap(span, cell) > 0)) this.examples.push(tokens);
      if (!cell.isValue || !denseAt(cell)) this.add(cell);
    }
  }

  add({ start, end }: Span): void {
    const touched = this.spans.filter((span) => overlap(span, { start, end }) > 0);
    const union = {
      start: Math.min(start, ...touched.map((span) => span.start)),
      end: Math.max(end, ...touched.map((span) => span.end)),
    };
    this.spans = [...this.spans.filter((span) => !touched.includes(span)), union].sort((a, b) => a.start - b.start);
  }

  /**
   * Joins neighbouring columns that no row fills both of, unless each has a label. They are one column whose values
   * stand in different places, as when `---` is centred and numbers are not.
   */
  joinAlternatives(rows: readonly (readonly Token[])[], header: () => readonly (readonly string[])[]): void {
    const labels = header();
    const isLabelled = (n: number): boolean => labels.some((line) => line[n]);
    const fillsBoth = (row: readonly Token[], left: Span, right: Span): boolean => {
      const [a, b] = [left, right].map((span) => row.find((token) => overlap(token, span) > 0));
      return a !== undefined && b !== undefined && a !== b;
    };
    const [nearest] = this.spans
      .flatMap((right, n) => {
        const left = this.spans[n - 1];
        if (!left || [...this.examples, ...rows].some((row) => fillsBoth(row, left, right))) return [];
        const gap = right.start - left.end;
        const isOne = gap === 0 || (labels.length ? !isLabelled(n - 1) || !isLabelled(n) : gap === 1);
        return isOne ? [{ start: left.start, end: right.end, gap }] : [];
      })
      .sort((a, b) => a.gap - b.gap);
    if (!nearest) return;
    this.add(nearest);
    this.joinAlternatives(rows, header);
  }

  /** The token in each column, or undefined if the line does not keep to the columns. */
  place(tokens: readonly Token[], spans: readonly Span[] = this.spans): (Token | undefined)[] | undefined {
    const cells = spans.map((): Token | undefined => undefined);
    let next = 0;
    let last = -1;
    for (const token of this.withNames(tokens)) {
      while ((spans[next]?.end ?? Infinity) <= token.start) next++;
      if ((spans[next + 1]?.start ?? Infinity) < token.end) return undefined;
      const inColumn = (spans[next]?.start ?? Infinity) < token.end;
      const previous = cells[last];
      if (inColumn && next !== last) cells[(last = next)] = token;
      else if (previous && continuesName(previous, token))
        cells[last] = { ...previous, text: `${previous.text} ${token.text}`, end: token.end };
      else if (inColumn || spans !== this.dense) return undefined;
    }
    return cells;
  }

  private withNames(tokens: readonly Token[]): Token[] {
    return joinTokens(tokens, (left, right) => !left.isValue && !right.isValue && !this.starts.has(right.start));
  }
}

/** Whether two columns are one space apart in every row, and the first holds no number: `Region 1`, or a date and a time. */
export function readAsOne(rows: readonly (readonly (Token | undefined)[])[], left: number): boolean {
  const isJoined = ({ [left]: a, [left + 1]: b }: readonly (Token | undefined)[]): boolean =>
    !b || (a?.end === b.start - 1 && (!a.isValue || isTimestamp(a, b)));
  return rows.every(isJoined) && rows.some((row) => row[left + 1]);
}

export function isTimestamp(date: Token, time: Token): boolean {
  return /^\d+[-/.]\d+[-/.]\d+$/.test(date.text) && /^\d\d?:\d\d/.test(time.text);
}

/** A name may go on with a word or a whole number, as in `Route 66 North`. */
function continuesName(previous: Token, token: Token): boolean {
  return !previous.isValue && token.start === previous.end + 1 && !/^-?\d*[.,]\d/.test(token.text);
}

function firstCharacter({ start }: Span): Span {
  return { start, end: start + 1 };
}

function positions(counts: readonly (number | undefined)[], test: (count: number, at: number) => boolean): Set<number> {
  return new Set(counts.flatMap((count = 0, at) => (test(count, at) ? [at] : [])));
}

/** How many spans cover each position. */
function tally(spans: readonly Span[]): (number | undefined)[] {
  const counts: number[] = [];
  for (const { start, end } of spans) for (let at = start; at < end; at++) counts[at] = (counts[at] ?? 0) + 1;
  return counts;
}
