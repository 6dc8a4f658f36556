import type { Command } from 'commander';
import { findBuiltIn, namesOf, offeredPipelines } from '../core/define/pipeline.ts';
import { unknownName } from '../core/util/errors.ts';
import { VERSION } from '../core/util/version.ts';
import { loadPipelines } from '../runtime/pipelines.ts';
import { resolveSettings } from '../runtime/settings.ts';
import type { AddCommand } from './add-command.ts';
import { Program, type CommandBuiltIns } from './built-ins.ts';
import { exampleNames } from './examples.ts';

/** In the order of help. A command's module is loaded only when it is called, so that `show` starts quickly. */
const COMMANDS: Record<string, () => Promise<AddCommand>> = {
  up: async () => (await import('./up.ts')).up,
  run: async () => (await import('./run.ts')).run,
  backfill: async () => (await import('./backfill.ts')).backfill,
  import: async () => (await import('./import.ts')).importCommand,
  show: async () => (await import('./show.ts')).show,
  sql: async () => (await import('./sql.ts')).sql,
  query: async () => (await import('./query.ts')).query,
  stream: async () => (await import('./stream.ts')).stream,
  status: async () => (await import('./status.ts')).status,
  rejects: async () => (await import('./rejects.ts')).rejects,
  falls: async () => (await import('./rejects.ts')).falls,
  snapshots: async () => (await import('./snapshots.ts')).snapshots,
  diff: async () => (await import('./diff.ts')).diff,
  history: async () => (await import('./history.ts')).history,
  revisions: async () => (await import('./revisions.ts')).revisions,
  accept: async () => (await import('./accept.ts')).accept,
  redate: async () => (await import('./redate.ts')).redate,
  prune: async () => (await import('./prune.ts')).prune,
  schedules: async () => (await import('./schedules.ts')).schedules,
  worker: async () => (await import('./worker.ts')).worker,
  web: async () => (await import('./web.ts')).web,
  grafana: async () => (await import('./grafana.ts')).grafana,
  doctor: async () => (await import('./doctor.ts')).doctor,
  init: async () => (await import('./init.ts')).init,
};

/** The common commands that these arguments may call, or all of them for help and for any other command. */
async function loadCommands(args: readonly string[]): Promise<AddCommand[]> {
  const all = Object.entries(COMMANDS);
  const called = all.filter(([name]) => args.includes(name));
  const needsAll = !called.length || args.some((word) => ['help', '--help', '-h'].includes(word));
  // One at a time, since Jest cannot link modules that share imports in parallel.
  const commands: AddCommand[] = [];
  for (const [, load] of needsAll ? all : called) commands.push(await load());
  return commands;
}

export async function createProgram(builtIns: CommandBuiltIns): Promise<Command> {
  const pipelines = await loadPipelines(resolveSettings(), builtIns.pipelines);
  const example = exampleNames(pipelines);
  const program = new Program(builtIns)
    .description('Follows public data feeds: keeps every version, cleans it into a lake, and publishes the results.')
    .version(VERSION)
    .exitOverride()
    .showHelpAfterError('Add --help to see what it takes.')
    .configureHelp({
      showGlobalOptions: true,
      subcommandTerm: (command) => `${command.name()} ${command.usage().replace('[options]', '').trim()}`,
    })
    .option('--home <folder>', 'where all local state is (MILLRACE_HOME; default: .millrace)')
    .option('--sample', 'use the home of the made-up sample')
    .option('--lake <folder or URL>', 'the lake (MILLRACE_LAKE)')
    .option('--engine <duckdb or URL>', 'the query engine (MILLRACE_ENGINE)')
    .option('--stores <URLs>', 'more stores to publish to, with commas between (MILLRACE_STORES)')
    .option('--stream <URL>', 'the message log (MILLRACE_STREAM)')
    .addHelpText(
      'after',
      `\nStart with:\n  millrace up\n  millrace run ${example.pipeline} && millrace show ${example.shown}`,
    );
  if (pipelines.some(({ unlisted }) => unlisted))
    program.addHelpText(
      'after',
      '\nBuilt-in pipelines work by name. To list one, add it to "pipelines" in the settings.',
    );
  for (const add of await loadCommands(process.argv.slice(2))) add(program, pipelines);

  const offered = offeredPipelines(pipelines).filter(({ file }) => !file);
  for (const { name, needs, define } of builtIns.commands) {
    const hidden = !offered.some((pipeline) => pipeline.name === needs[0].name);
    const command = program.command(name, { hidden }).helpGroup('Commands of the built-in pipelines:');
    define(command.hook('preAction', () => needs.forEach((pipeline) => findBuiltIn(pipelines, pipeline.name))));
  }
  return program.on('command:*', ([name]: [string]) => {
    throw unknownName('command', name, [...Object.keys(COMMANDS), ...namesOf(builtIns.commands)]);
  });
}
