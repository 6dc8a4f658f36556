import type { ChartPanel } from '../../core/define/panel.ts';
import type { ColumnType, Value } from '../../core/table.ts';

const twoDecimals = new Intl.NumberFormat('en', { maximumFractionDigits: 2 });
const bothDecimals = new Intl.NumberFormat('en', { minimumFractionDigits: 2, maximumFractionDigits: 2 });
const threeDigits = new Intl.NumberFormat('en', { maximumSignificantDigits: 3 });
const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });
/** With its zone, since versions are shown in UTC. */
const moment = new Intl.DateTimeFormat('en-GB', {
  day: 'numeric',
  month: 'short',
  year: 'numeric',
  hour: '2-digit',
  minute: '2-digit',
  second: '2-digit',
  timeZoneName: 'short',
});
const relative = new Intl.RelativeTimeFormat('en');

export const MISSING = '–';

export type Unit = ChartPanel['unit'];

export function formatNumber(value: number): string {
  return (Math.abs(value) < 1 ? threeDigits : twoDecimals).format(value);
}

/** For a column of fractions, whose points should line up. */
export function formatDecimal(value: number): string {
  return value && Math.abs(value) < 0.1 ? threeDigits.format(value) : bothDecimals.format(value);
}

export function formatValue(value: Value | undefined): string {
  return typeof value === 'number' ? formatNumber(value) : String(value ?? MISSING);
}

/** A count of revised values. If some versions could not be compared, it is only a lower bound. */
export function formatRevised(revised: number, uncompared = 0): string {
  if (!uncompared) return formatNumber(revised);
  return revised ? `at least ${formatNumber(revised)}` : 'unknown';
}

const UNIT_SYMBOLS = { seconds: ' s', milliseconds: ' ms', minutes: ' min', fraction: '%' };

/** An axis label, with every digit of its tick. All labels are like 1.25M, or none is. */
export function formatTick(value: number, unit: Unit, large: boolean): string {
  const notation = large ? 'compact' : 'standard';
  const text = (unit === 'fraction' ? value * 100 : value).toLocaleString('en', {
    notation,
    maximumSignificantDigits: 8,
  });
  return text + (unit ? UNIT_SYMBOLS[unit] : '');
}

/** `short` gives 1.2M. */
export function formatMeasure(value: number, unit?: Unit, short = false): string {
  const scaled = unit === 'fraction' ? value * 100 : value;
  return (short ? compact.format(scaled) : formatNumber(scaled)) + (unit ? UNIT_SYMBOLS[unit] : '');
}

/** Numbers that name something, and would look wrong as 2,024. */
const IDENTIFIER = /(^|_)(year|yr|id|code)$/i;

/** A value as a table shows it in this column. `decimals` lines up the points of a column of fractions. */
export function formatCell(
  value: string | number,
  { name, type, exact, unit }: { name: string; type?: ColumnType; exact?: boolean; unit?: Unit },
  decimals = false,
): string {
  if (type === 'timestamp') return formatUtc(String(value));
  if (typeof value === 'string' || type === 'text' || exact || IDENTIFIER.test(name)) return String(value);
  if (!decimals) return formatMeasure(value, unit);
  return formatDecimal(unit === 'fraction' ? value * 100 : value) + (unit ? UNIT_SYMBOLS[unit] : '');
}

/** When something happened in Millrace, in the reader's time zone. */
export function formatMoment(timestamp: string): string {
  return moment.format(new Date(timestamp));
}

/** A timestamp in the data, as filters and queries see it: `2024-03-01 18:00:00`, with any fraction of a second. */
export function formatUtc(timestamp: string): string {
  return timestamp.replace('T', ' ').replace(/(\.000)?Z$/, '');
}

/** When a version became known, in UTC as `--as-of` takes it. One that was imported by its date has no time of day. */
export function formatKnown(time: string): string {
  const [, day, clock] = /^(.{10})T(\d\d:\d\d:\d\d)(\.\d+)?Z$/.exec(time) ?? [];
  if (!day) return time;
  return clock === '00:00:00' ? day : `${day} ${clock} UTC`;
}

export function formatAgo(timestamp: string): string {
  const minutes = Math.floor((Date.now() - Date.parse(timestamp)) / 60_000);
  if (minutes < 1) return 'just now';
  if (minutes < 60) return relative.format(-minutes, 'minute');
  if (minutes < 48 * 60) return relative.format(-Math.floor(minutes / 60), 'hour');
  return relative.format(-Math.floor(minutes / (24 * 60)), 'day');
}

/** `mean_swabs` as `Mean swabs`. */
export function labelOf(name: string): string {
  return name.charAt(0).toUpperCase() + name.slice(1).replaceAll(/[_-]/g, ' ');
}

export function titleOf({ name, title }: { name: string; title?: string }): string {
  return title ?? labelOf(name);
}

export function slugOf(title: string): string {
  return (title.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? []).join('-');
}
