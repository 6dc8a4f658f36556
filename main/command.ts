#!/usr/bin/env node
// The entry point of the `millrace` command. The build bundles it as dist/cli/main.js, which projects link to.

import module from 'node:module';
import { CommanderError } from 'commander';
import { say } from '../cli/output/terminal.ts';
import { createProgram } from '../cli/program.ts';
import { codeOf, messageOf, MillraceError, UsageError } from '../core/util/errors.ts';
import { PIPELINE_COMMANDS } from '../pipelines/commands.ts';
import { temporalFailure } from '../worker/failures.ts';
import { BUILT_INS } from './built-ins.ts';

/** Errors of the machine, not of the program, for which a stack trace tells a user nothing. */
const SYSTEM_CODES = /^(ENOSPC|EDQUOT|EACCES|EPERM|EROFS|EMFILE|EFBIG|ENOTDIR|SQLITE_FULL)$/;

function describe(error: unknown): string {
  if (error instanceof MillraceError || SYSTEM_CODES.test(codeOf(error) ?? '')) return messageOf(error);
  return temporalFailure(error) ?? (error as Error).stack ?? messageOf(error);
}

function exitCodeFor(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode && 2;
  say(`error: ${describe(error)}`);
  return error instanceof UsageError ? 2 : 1;
}

// Node 22 and later can keep compiled code between runs, which speeds up the libraries that load on demand.
(module as { enableCompileCache?(): void }).enableCompileCache?.();

// The versions in package.json support Node 20, so AWS's notice about later ones is not the user's concern.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

// A reader such as `head` may close the pipe early.
process.stdout.on('error', (error) => process.exit(codeOf(error) === 'EPIPE' ? 0 : exitCodeFor(error)));
process.stderr.on('error', () => undefined);

try {
  const program = await createProgram({
    ...BUILT_INS,
    commands: PIPELINE_COMMANDS,
    routes: async () => (await import('../pipelines/routes.ts')).PIPELINE_ROUTES,
  });
  await program.parseAsync();
} catch (error) {
  process.exitCode = exitCodeFor(error);
}

// The Temporal SDK keeps threads of its own, so the process is ended once its output is flushed.
await Promise.all(
  [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write('', resolve))),
);
process.exit();
