export type Places = { country: string; states: string[] }[];

/** A row of `region-daily` or `country-daily`. */
export type Report = Record<
  'confirmed' | 'active' | 'deaths' | 'recovered' | 'recovery_rate' | 'death_rate',
  number | null
> & {
  country: string;
  state?: string;
  date: string;
  origin: 'file' | 'submitted' | 'mixed';
  /** Of a region: what the row covers. */
  scope?: 'state' | 'mainland' | 'country';
  /** Of a country: what its sums lack. */
  missing?: string | null;
};

export interface PlaceSeries {
  /** By date. */
  reports: Report[];
  /** The store that was read. */
  store: string;
  /** Why HBase could not be read. */
  trouble?: string;
}
