import type { Samples } from '../runtime/sample.ts';
import { starter } from './covid/index.ts';

export const SAMPLES: Samples = {
  starter,
  others: {
    flights: async () => ({ files: { flights: (await import('./flights/sample.ts')).sampleFiles() } }),
    gdelt: async () => ({ files: { events: (await import('./gdelt/sample.ts')).sampleFiles() } }),
    geo: async () => ({ messages: (await import('./geo/sample.ts')).sampleMessages() }),
    reports: async () => ({ files: { daily: (await import('./reports/sample.ts')).sampleFiles() } }),
  },
};
