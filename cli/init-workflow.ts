import { join } from 'node:path';
import { namingFullDisk } from '../core/util/errors.ts';
import type { BuiltIns } from '../runtime/open.ts';
import { loadPipelines } from '../runtime/pipelines.ts';
import { resolveSettings } from '../runtime/settings.ts';
import { print, warn } from './output/terminal.ts';

/** `init --github-actions`: writes the workflow of the project in this folder, and says what is left to do. */
export async function addWorkflow(folder: string, builtIns: BuiltIns): Promise<void> {
  const { writeWorkflow } = await import('../scaffold/workflow.ts');
  // Only the project's own settings count, since this machine's variables will not be set there.
  const settings = resolveSettings({}, { MILLRACE_CONFIG: join(folder, 'millrace.config.json') });
  const { files, secrets, doubts } = await writeWorkflow({
    folder,
    pipelines: (await loadPipelines(settings, builtIns.pipelines)).filter(({ file }) => file),
    lake: settings.lake,
    stores: settings.stores,
    locations: settings.sources,
  }).catch(namingFullDisk(folder));
  if (files.length) {
    await print(`Wrote ${files.join(', ')} in ${folder}.\n`);
    await print('Push that folder as a repository, and GitHub Actions will run it daily and commit the results.\n');
    if (secrets.length) await print(`Give the repository these secrets: ${secrets.join(', ')}.\n`);
    await print("The workflow's shell steps are tested, but it has not been run on GitHub itself.\n");
  }
  doubts.forEach(warn);
}
