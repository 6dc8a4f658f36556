import { keepNumberText } from '../format.ts';
import { addressOf, type Findings } from './workbook.ts';

// Every kind of workbook gives its cells as text. These functions record the type that the text no longer shows.

export function noteNumber(findings: Findings, column: number, value: number): void {
  if (!Number.isInteger(value)) (findings.fractions ??= new Set()).add(column);
}

export function noteText(findings: Findings, column: number, text: string): string {
  if (!text.includes('.')) return text;
  const texts = (findings.numberTexts ??= new Map<number, Set<string>>()).get(column) ?? new Set<string>();
  keepNumberText(texts, text);
  findings.numberTexts.set(column, texts);
  return text;
}

export function noteError(findings: Findings, row: number, column: number, text: string): string {
  findings.errors ??= { values: new Set(), count: 0, first: addressOf(row, column) };
  findings.errors.values.add(text);
  findings.errors.count++;
  return text;
}
