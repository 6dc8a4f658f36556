import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { zipSync } from 'fflate';
import { unpack } from '../../../core/detect/tables/members.ts';
import { scratchFile, scratchFolder } from '../../support/scratch.ts';

const TEXT = 'day,count\n2020-01-01,5\n'.repeat(50);
const BZIP2 = Buffer.from(
  'QlpoOTFBWSZTWXGXulMAAcHZgAAQAAZyACwBhiAgAGApUkyeU009QpgADxFlF7RbRYRZRaRaIsIuFIyi0i+osIuEW0XiL8i2i2i/i7kinChIOMvdKYA=',
  'base64',
);
const PATH = process.env.PATH;

afterEach(() => {
  process.env.PATH = PATH;
});

async function unpacked(bytes) {
  const { path } = await unpack({ path: scratchFile('archive', bytes), name: 'archive' }, scratchFolder());
  return readFileSync(path, 'utf8');
}

describe.each([
  ['gzip', gzipSync(TEXT), PATH],
  ['zip', zipSync({ 'readme.html': Buffer.from('<p>'), 'days.csv': Buffer.from(TEXT) }), PATH],
  ['bzip2', BZIP2, PATH],
  ['bzip2 with no program installed', BZIP2, scratchFolder()],
])('%s', (kind, archive, path) => {
  beforeEach(() => {
    process.env.PATH = path;
  });

  test('gives its content', async () => {
    expect(await unpacked(archive)).toBe(TEXT);
    // Parallel compressors write one stream after another.
    if (kind !== 'zip') expect(await unpacked(Buffer.concat([archive, archive]))).toBe(TEXT + TEXT);
  });

  test.each([1, 5, 10, 30])('is refused without its last %i bytes', async (bytes) => {
    await expect(unpacked(archive.subarray(0, -bytes))).rejects.toThrow(/archive.*cut short.*none of it was loaded/);
  });
});
