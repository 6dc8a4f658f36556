import type { Pipeline } from '../index.ts';
import { bench } from './bench/index.ts';
import { covid } from './covid/index.ts';
import { flights } from './flights/index.ts';
import { gdelt } from './gdelt/index.ts';
import { geo } from './geo/index.ts';
import { reports } from './reports/index.ts';

/** A test checks these with `definePipeline`, which spares every command the time to do so. */
export const BUILT_IN: readonly Pipeline[] = [covid, reports, gdelt, geo, flights, bench];
