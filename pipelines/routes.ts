import type { PipelineRoutes } from '../web/server/add-routes.ts';
import { flightRoutes } from './flights/web/routes.ts';
import { gdeltRoutes } from './gdelt/web/routes.ts';
import { geoRoutes } from './geo/web/routes.ts';
import { reportRoutes } from './reports/web/routes.ts';
import { submissionRoutes } from './reports/web/submission-routes.ts';

export const PIPELINE_ROUTES: PipelineRoutes = {
  flights: [flightRoutes],
  gdelt: [gdeltRoutes],
  geo: [geoRoutes],
  reports: [reportRoutes, submissionRoutes],
};
