/** What a report holds, whether it comes from a file or was submitted. */
export const REPORT_COLUMNS = {
  country: 'text',
  state: 'text',
  date: 'date',
  confirmed: 'integer',
  deaths: 'integer',
  recovered: 'integer',
} as const;

export const COUNTS = ['confirmed', 'deaths', 'recovered'] as const;
