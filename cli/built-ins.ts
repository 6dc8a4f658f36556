import { Command } from 'commander';
import type { BuiltIns } from '../runtime/open.ts';
import type { PipelineRoutes } from '../web/server/add-routes.ts';
import type { PipelineCommand } from './add-command.ts';

/** The built-in pipelines, with the parts that only the command needs. */
export interface CommandBuiltIns extends BuiltIns {
  commands: readonly PipelineCommand[];
  /** Loads the pipelines' own routes. Only the web server needs them. */
  routes(): Promise<PipelineRoutes>;
}

/** The root command. It holds the built-in pipelines for all of its subcommands. */
export class Program extends Command {
  constructor(readonly builtIns: CommandBuiltIns) {
    super('millrace');
  }
}

export function builtInsOf(command: Command): CommandBuiltIns {
  if (command instanceof Program) return command.builtIns;
  if (!command.parent) throw new Error(`The command ${command.name()} was not added to the program.`);
  return builtInsOf(command.parent);
}
