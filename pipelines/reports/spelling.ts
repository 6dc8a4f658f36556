import { latestName, RENAMED } from './renamed.ts';

export type Place = { country: string; state: string };

/** A name without its letter case, accents, spaces and punctuation. */
function bare(name: string): string {
  return (
    name
      .normalize('NFKD')
      .replace(/[\u0300-\u036f\p{P}\s]/gu, '')
      .toLowerCase() || name
  );
}

function spelt(name: string, known: readonly string[]): string {
  const wanted = bare(name);
  return known.find((each) => bare(each) === wanted) ?? name;
}

const RENAMED_PLACES = RENAMED.flatMap(({ from, to }) => [from, to]).map(([country, state = '']) => ({
  country,
  state,
}));

/** The place by its latest name, spelt as the first known place that differs from it only as `new york` from `New York`. */
export function knownSpelling(place: Place, known: readonly Place[]): Place {
  const places = [...RENAMED_PLACES, ...known];
  const country = spelt(
    place.country,
    places.map((each) => each.country),
  );
  // A renamed country's states are known under its latest name.
  const names = [country, latestName(country, '').country];
  const states = places.filter((each) => names.includes(each.country)).map((each) => each.state);
  return latestName(country, spelt(place.state, states));
}
