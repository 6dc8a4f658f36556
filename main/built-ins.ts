import { BUILT_IN } from '../pipelines/index.ts';
import { SAMPLES } from '../pipelines/samples.ts';
import type { BuiltIns } from '../runtime/open.ts';

/** What a runtime needs of the built-in pipelines. */
export const BUILT_INS: BuiltIns = {
  pipelines: BUILT_IN,
  samples: SAMPLES,
  steps: async () => (await import('../pipelines/activities.ts')).PIPELINE_STEPS,
};
