import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LiveRuntime } from '../../runtime/live.ts';
import { resolveSettings } from '../../runtime/settings.ts';
import { writeProject } from './project.ts';
import { newRuntime } from './runtime.ts';
import { scratchFolder } from './scratch.ts';

const opened = [];

afterEach(() => opened.splice(0).forEach((live) => live.close()));

/** Replaces some text of a file, and saves it by rename, as many editors do. */
export function editFile(folder: string, name: string, from: string | RegExp, to: string) {
  const file = join(folder, name);
  const [before, draft] = [readFileSync(file, 'utf8'), `${file}~`];
  expect(before).toMatch(from);
  writeFileSync(draft, before.replace(from, to));
  renameSync(draft, file);
}

/** A small project in this process, which follows its files as `up` does. `prepare` may change them first. */
export async function newLiveProject({ env = {}, prepare = (_folder: string) => {} } = {}) {
  const folder = scratchFolder();
  const MILLRACE_CONFIG = writeProject(folder);
  prepare(folder);
  const runtime = await newRuntime({ env: { MILLRACE_CONFIG, ...env } });
  const logged: string[] = [];
  const live = new LiveRuntime(runtime, {
    settings: runtime.settings,
    read: () => resolveSettings({}, runtime.settings.env),
    log: (message, level) => logged.push(`${level}: ${message}`),
  });
  opened.push(live);
  return { live, runtime, folder, logged };
}
