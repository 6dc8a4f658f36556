import { readFile } from 'node:fs/promises';
import { assertKnownFormat, damagedFile } from '../catalog/documents.ts';
import { rawFile, SourceLog, type Part, type Version } from '../catalog/source-log.ts';
import type { Context } from '../context.ts';
import type { OfferedFile } from '../define/partitions.ts';
import { hashBytes } from '../util/hash.ts';
import { versionsOf } from './stored.ts';

// A version of a multi-file partition is a manifest that lists the files. It is stored by its hash, like any raw file.

/** This number is part of a manifest's hash, so it does not change with the lake's format. */
const MANIFEST_FORMAT = 1;

/** One file of a multi-file partition. Its bytes are at `rawFile`. */
export interface ManifestFile {
  name: string;
  /** Where it came from, without secrets. */
  url: string;
  hash: string;
  size: number;
  /** If the publisher's list gave one. */
  md5?: string;
}

function manifestOf(partition: string, listed: readonly ManifestFile[]): { bytes: Buffer; hash: string; size: number } {
  const files = listed.map(({ name, url, hash, size, md5 }) => ({ name, url, hash, size, md5 }));
  const bytes = Buffer.from(JSON.stringify({ format: MANIFEST_FORMAT, partition, files }));
  return { bytes, hash: hashBytes(bytes), size: bytes.length };
}

/** `files` are in the order in which they were loaded. */
export async function keepManifest(
  { lake }: Context,
  source: string,
  partition: string,
  files: readonly ManifestFile[],
): Promise<{ hash: string; size: number }> {
  const { bytes, hash, size } = manifestOf(partition, files);
  await lake.create(rawFile(source, { hash, size }).path, bytes);
  return { hash, size };
}

/** A multi-file version's files, or undefined once its manifest has been freed. */
export async function readManifest(
  context: Context,
  source: string,
  version: Version,
): Promise<ManifestFile[] | undefined> {
  const file = rawFile(source, version);
  if (!(await context.lake.has(file.path))) return undefined;
  const text = await readFile(await context.files.local(file), 'utf8');
  const { format, files } = JSON.parse(text) as { format: number; files: ManifestFile[] };
  assertKnownFormat(file.path, format, MANIFEST_FORMAT);
  return files;
}

/** A multi-file version's files. If its manifest was freed, they are the first files of a later version. */
export async function filesOf(context: Context, source: string, version: Version): Promise<ManifestFile[]> {
  const { partition, hash, gathered } = version;
  const startOf = async (later: Version | undefined): Promise<ManifestFile[] | undefined> => {
    const start = later && (await readManifest(context, source, later))?.slice(0, gathered?.files);
    return start && manifestOf(partition, start).hash === hash ? start : undefined;
  };
  const found =
    (await readManifest(context, source, version)) ??
    (await startOf((await SourceLog.of(context.lake, source).state()).parts.get(partition)?.version));
  if (found) return found;
  for (const { part } of await versionsOf(context.lake, source)) {
    const start = part.version.partition === partition && (await startOf(part.version));
    if (start) return start;
  }
  throw damagedFile(context.lake, rawFile(source, version).path, 'is missing');
}

/** A multi-file partition's files by name. Empty for any other part. */
export async function storedFiles(
  context: Context,
  source: string,
  part: Part | undefined,
): Promise<Map<string, ManifestFile>> {
  const files = part?.version.gathered ? await filesOf(context, source, part.version) : [];
  return new Map(files.map((file) => [file.name, file]));
}

/** Whether the offered file's listed size and MD5, as far as they are known, are those of the stored one. */
export function looksStored(file: OfferedFile, stored: ManifestFile | undefined): boolean {
  if (!stored || (file.size ?? stored.size) !== stored.size) return false;
  return !file.md5 || !stored.md5 || file.md5.toLowerCase() === stored.md5;
}
