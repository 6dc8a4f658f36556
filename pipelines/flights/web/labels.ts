import type { Names } from './api.ts';

const WEEKDAYS = ['Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday', 'Sunday'];

function withName(code: string, name: unknown): string {
  return typeof name === 'string' ? `${code} · ${name}` : code;
}

/** A column's value as a bar or a cell shows it. An airport's own name would not fit, so it has its city's. */
export function shortLabel({ airports, carriers }: Names, column: string, value: string): string {
  if (column === 'weekday') return WEEKDAYS[Number(value) - 1] ?? value;
  return withName(value, column === 'carrier' ? carriers[value] : airports[value]?.city);
}

/** An airport's name, after its city unless it holds that. Both Boston and Billings have a Logan International. */
export function longLabel({ airports }: Names, code: string): string {
  const { name, city = '' } = airports[code] ?? {};
  const short = name?.replace(/ Airport$/, '');
  return withName(code, short && !short.includes(city) ? `${city}, ${short}` : short);
}
