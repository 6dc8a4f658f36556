import type { FastifyInstance } from 'fastify';
import type { Backend } from '../backend.ts';
import { catalogRoutes } from './catalog.ts';
import { gdeltRoutes } from './gdelt.ts';
import { geoRoutes } from './geo.ts';
import { reportRoutes } from './reports.ts';
import { resultRoutes } from './results.ts';
import { runRoutes } from './runs.ts';
import { sourceRoutes } from './sources.ts';
import { streamRoutes } from './streams.ts';
import { submissionRoutes } from './submissions.ts';

export type AddRoutes = (app: FastifyInstance, backend: Backend) => void;

/** A pipeline with routes of its own adds them here. The guards cover every route, and the token those under /api/. */
export const ROUTES: readonly AddRoutes[] = [
  catalogRoutes,
  gdeltRoutes,
  geoRoutes,
  resultRoutes,
  runRoutes,
  sourceRoutes,
  streamRoutes,
  reportRoutes,
  submissionRoutes,
];
