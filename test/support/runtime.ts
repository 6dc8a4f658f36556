import { readResult } from '../../core/serve/results.ts';
import { collect } from '../../core/table.ts';
import { BUILT_INS } from '../../main/built-ins.ts';
import { openRuntime } from '../../runtime/open.ts';
import { resolveSettings } from '../../runtime/settings.ts';
import { runDirect } from '../../worker/direct.ts';
import { scratchFolder } from './scratch.ts';

const opened = [];

afterAll(() => Promise.all(opened.map((runtime) => runtime.close())));

/** A runtime in this process with an empty home: much quicker than the command. It may bring its own pipelines. */
export async function newRuntime({ env = {}, pipelines = undefined }: any = {}) {
  const base = await openRuntime(
    resolveSettings({}, { ...process.env, MILLRACE_HOME: scratchFolder(), MILLRACE_ATTEMPTS: '1', ...env }),
    BUILT_INS,
  );
  opened.push(base);
  const runtime = { ...base, pipelines: pipelines ?? base.pipelines };
  return Object.assign(runtime, {
    /** Gives the run's record, whichever way it ends. */
    attempt: (input) => runDirect(runtime, input),
    async run(input) {
      const record = await runDirect(runtime, input);
      if (record.state !== 'succeeded') throw new Error(`The run ${record.state}: ${record.error}`);
      return record;
    },
    rows: async (name, request = {}, options = {}) =>
      collect((await readResult(runtime, name, request, options)).batches),
  });
}
