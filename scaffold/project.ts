import { existsSync } from 'node:fs';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { basename, dirname, join, relative, resolve } from 'node:path';
import type { Context } from '../core/context.ts';
import { namesOf, sourceNames } from '../core/define/pipeline.ts';
import { UsageError } from '../core/errors.ts';
import { saveBody } from '../core/fetch/download.ts';
import { localPath, openLocation } from '../core/fetch/location.ts';
import { redact } from '../core/network.ts';
import { unpack } from '../core/read/unpack.ts';
import { PACKAGE_ROOT } from '../core/version.ts';
import { draftFrom, type Draft } from './draft.ts';
import { pipelineText } from './pipeline-text.ts';

export interface Project {
  name: string;
  result: string;
  files: string[];
  /** Set when the feed's URL holds a secret, which was left out of the files. */
  secretVariable?: string;
}

/** Twelve weeks of made-up readings at three made-up stations. */
function madeUpFeed(): string {
  const rows = Array.from({ length: 84 }, (_, day) => {
    const date = new Date(Date.UTC(2024, 0, 1 + day)).toISOString().slice(0, 10);
    return ['Upper weir', 'Mill pond', 'Tail race'].map(
      (station, at) => `${date},${station},${(2 - at / 2 + Math.sin(day / 9 + at) / 3).toFixed(2)}\n`,
    );
  });
  return `date,station,level\n${rows.flat().join('')}`;
}

/** From the folder's name, and clear of the names that are in use. */
function nameFor(context: Context, folder: string): string {
  const words = basename(folder)
    .normalize('NFD')
    .toLowerCase()
    .replace(/\p{M}/gu, '')
    .match(/[a-z\d]+/g) ?? ['feed'];
  const name = words.join('-');
  const taken = [
    ...sourceNames(context.pipelines),
    ...context.pipelines.flatMap((each) => namesOf([each, ...each.results])),
  ];
  const clashes = [name, `${name}-weekly`].some((each) => taken.includes(each)) || /^(\d|millrace|result$)/.test(name);
  return clashes ? `my-${name}` : name;
}

async function draftOf(context: Context, location: string | undefined): Promise<Draft> {
  return context.files.withScratch(async (scratch) => {
    const path = join(scratch, 'feed');
    if (location) await saveBody(await openLocation(context, location), { partition: '', location }, path);
    else await writeFile(path, madeUpFeed());
    return draftFrom(await unpack({ path, name: redact(location ?? 'the sample') }, scratch));
  });
}

function sampleText({ sample }: Draft): string {
  // With decimal commas, semicolons keep the sample as unambiguous as the feed was.
  const delimiter = sample.some((row) => row.some((field) => /^-?[\d.]+,\d+$/.test(field))) ? ';' : ',';
  return sample
    .map(
      (row) =>
        `${row.map((field) => (/[",;\n]/.test(field) ? `"${field.replaceAll('"', '""')}"` : field)).join(delimiter)}\n`,
    )
    .join('');
}

/** Writes a working project: a pipeline file drafted from the feed, a sample, a test and the settings. */
export async function writeProject(context: Context, given: string, location: string | undefined): Promise<Project> {
  const folder = resolve(given);
  const name = nameFor(context, folder);
  const draft = await draftOf(context, location);
  const path = location && localPath(location);
  const url = !location ? './sample.csv' : path ? relative(folder, path) : redact(location);
  const { text, result } = pipelineText(name, url, draft);

  const template = async (file: string): Promise<string> =>
    (await readFile(join(PACKAGE_ROOT, 'templates', file), 'utf8'))
      .replaceAll('NAME', name)
      .replaceAll('RESULT', result);
  const json = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;
  const scripts = { start: 'millrace up', test: 'node --test' };
  const files: Record<string, string> = {
    'pipeline.ts': text,
    'sample.csv': sampleText(draft),
    'pipeline.test.mjs': await template('project-test.mjs'),
    'millrace.config.json': json({ pipelines: ['./pipeline.ts'] }),
    // Millrace is in no registry, so the project uses the copy that made it.
    'package.json': json({
      name,
      private: true,
      type: 'module',
      scripts,
      dependencies: { millrace: `file:${relative(folder, PACKAGE_ROOT)}` },
    }),
    '.gitignore': 'node_modules/\n.millrace*/\n',
  };
  // A folder in which Millrace has just been installed has these two, and keeps them.
  for (const own of ['package.json', '.gitignore']) if (existsSync(join(folder, own))) delete files[own];
  const present = Object.keys(files).filter((file) => existsSync(join(folder, file)));
  if (present.length)
    throw new UsageError(`${folder} has ${present.join(' and ')} already. Nothing was written; choose another folder.`);

  for (const [file, content] of Object.entries(files)) {
    await mkdir(dirname(join(folder, file)), { recursive: true });
    await writeFile(join(folder, file), content, { flag: 'wx' });
  }
  const secretVariable =
    location && !path && url !== location ? `MILLRACE_SOURCE_${name.toUpperCase().replaceAll('-', '_')}` : undefined;
  return { name, result, files: Object.keys(files), secretVariable };
}
