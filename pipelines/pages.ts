import type { PagesByPipeline } from '../web/client/pipeline-pages.ts';
import { benchPages } from './bench/web/pages.tsx';
import { covidPages } from './covid/web/pages.tsx';
import { flightsPages } from './flights/web/pages.tsx';
import { gdeltPages } from './gdelt/web/pages.tsx';
import { geoPages } from './geo/web/pages.tsx';
import { reportsPages } from './reports/web/pages.tsx';

export const PIPELINE_PAGES: PagesByPipeline = {
  bench: benchPages,
  covid: covidPages,
  flights: flightsPages,
  gdelt: gdeltPages,
  geo: geoPages,
  reports: reportsPages,
};
