import { createHash } from 'node:crypto';
import { chmodSync, existsSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { inBatches, withContents } from '../../core/import/add.ts';
import { listClone } from '../../core/import/clone.ts';
import { listFolder, timesIn } from '../../core/import/folder.ts';
import { folderWith, git, newClone } from '../support/archives.ts';
import { scratchFolder } from '../support/scratch.ts';

const FEED: any = { name: 'feed' };
const BY_DAY: any = {
  name: 'reports',
  partitions: { of: (name) => /^(\d{4}-\d\d-\d\d)\.csv$/.exec(name)?.[1], example: '2020-01-31.csv' },
};
const day = (number) => `2021-06-${String(number).padStart(2, '0')}T12:00:00.000Z`;
const commits = (...texts) => texts.map((text, at) => ({ at: day(at + 1), files: { 'data/feed.csv': text } }));
const reasons = ({ leftOut }) => leftOut.map(({ reason }) => reason);

async function contentsOf(clone, path = 'data/feed.csv', source = FEED) {
  const found = [];
  const { versions } = await listClone(clone, path, source);
  for await (const { time, partition, content } of withContents(clone, versions, scratchFolder()))
    found.push([time, partition, String('file' in content ? readFileSync(content.file) : content)].filter(Boolean));
  return found;
}

describe('a git clone', () => {
  test.each([false, true])('gives the first-parent changes of the path at rising times (bare: %s)', async (bare) => {
    const long = 'é,1\n'.repeat(100_000);
    const clone = newClone(
      [
        ...commits('one', long),
        { at: day(3), files: { 'README.md': 'no version' } },
        { at: day(4), branch: 'side', from: 'main', files: { 'data/feed.csv': 'only on a branch' } },
        { at: day(5), merge: 'side', files: { 'data/feed.csv': 'merged' } },
        { at: day(5), files: { 'data/feed.csv': 'same second' } },
        { at: day(2), files: { 'data/feed.csv': 'slow clock' } },
        { at: day(6), files: { 'data/feed.csv': null } },
        { at: '2099-01-01', files: { 'data/feed.csv': 'fast clock' } },
        { at: day(7), files: { 'data/feed.csv': 'back' } },
      ],
      { bare },
    );
    expect(await contentsOf(clone, './data/feed.csv')).toEqual([
      [day(1), 'one'],
      [day(2), long],
      [day(5), 'merged'],
      ['2021-06-05T12:00:01.000Z', 'same second'],
      ['2021-06-05T12:00:02.000Z', 'slow clock'],
      [day(7), 'back'],
    ]);
    const archive = await listClone(clone, join(clone, 'data/feed.csv'), FEED);
    expect(reasons(archive)).toEqual([expect.stringContaining('deleted'), expect.stringContaining('future')]);
    expect(archive.notes).toEqual([expect.stringMatching(/^2 commits had a time no later/)]);
    expect(git(clone, 'show', archive.versions[0].url.replace('git:', ''))).toBe('one');
  });

  test('is read if it is bare, also where git opens only bare clones that are named', async () => {
    const setting = { GIT_CONFIG_COUNT: '1', GIT_CONFIG_KEY_0: 'safe.bareRepository', GIT_CONFIG_VALUE_0: 'explicit' };
    const clone = newClone(commits('one'), { bare: true });
    Object.assign(process.env, setting);
    try {
      expect(await contentsOf(clone)).toEqual([[day(1), 'one']]);
    } finally {
      for (const name of Object.keys(setting)) delete process.env[name];
    }
  });

  test('is not changed, and its settings and hooks run nothing, also in a partial clone', async () => {
    const origin = newClone(commits('one', 'two'));
    git(origin, 'config', 'uploadpack.allowFilter', 'true');
    const [whole, partial, tools] = [scratchFolder(), scratchFolder(), scratchFolder()];
    git(origin, 'clone', '--quiet', origin, whole);
    git(origin, 'clone', '--quiet', '--bare', '--filter=blob:none', `file://${origin}`, partial);
    const [program, ran] = [join(tools, 'post-index-change'), join(tools, 'ran')];
    folderWith({ 'post-index-change': `#!/bin/sh\ntouch ${ran}\n` }, tools);
    chmodSync(program, 0o755);
    const programs = 'core.fsmonitor core.pager diff.external diff.x.textconv filter.x.smudge remote.origin.uploadpack';
    const settings = {
      ...Object.fromEntries(programs.split(' ').map((name) => [name, program])),
      'core.hooksPath': tools,
      'log.showRoot': 'false',
      'color.ui': 'always',
      'i18n.logOutputEncoding': 'UTF-16',
    };
    for (const clone of [whole, partial]) for (const pair of Object.entries(settings)) git(clone, 'config', ...pair);
    folderWith({ '.gitattributes': '* diff=x filter=x\n' }, whole);
    const stamps = () =>
      [whole, partial].flatMap((clone) =>
        readdirSync(clone, { recursive: true }).map((path: any) => `${path} ${statSync(join(clone, path)).mtimeMs}`),
      );

    const before = stamps();
    expect(await contentsOf(whole)).toEqual([
      [day(1), 'one'],
      [day(2), 'two'],
    ]);
    await expect(contentsOf(partial)).rejects.toThrow('Clone it again without --filter');
    expect(existsSync(ran)).toBe(false);
    expect(stamps()).toEqual(before);
  });

  test('gives the file behind an LFS pointer if it has it, and names links and the other pointers', async () => {
    const hashOf = (text) => createHash('sha256').update(text).digest('hex');
    const pointer = (text) => `version https://git-lfs.github.com/spec/v1\noid sha256:${hashOf(text)}\nsize 4\n`;
    const clone = newClone(commits(pointer('gone'), pointer('here'), { linkTo: '../latest.csv' }));
    folderWith({ [`.git/lfs/objects/${hashOf('here').replace(/^(..)(..)/, '$1/$2/$1$2')}`]: 'here' }, clone);
    expect(await contentsOf(clone)).toEqual([[day(2), 'here']]);
    expect(reasons(await listClone(clone, 'data/feed.csv', FEED))).toEqual([
      expect.stringContaining('git lfs fetch --all'),
      expect.stringContaining('symbolic link to ../latest.csv'),
    ]);
  });

  test('says when older versions are elsewhere: behind a rename, or cut off', async () => {
    const renamed = { at: day(3), files: { 'data/feed.csv': null, 'new.csv': 'two' } };
    const [clone, shallow] = [newClone([...commits('one', 'two'), renamed]), scratchFolder()];
    git(clone, 'clone', '--quiet', '--depth=1', `file://${clone}`, shallow);
    expect((await listClone(clone, 'new.csv', FEED)).notes).toEqual([expect.stringContaining('--path data/feed.csv')]);
    expect((await listClone(shallow, 'new.csv', FEED)).notes).toEqual([expect.stringContaining('--unshallow')]);
  });

  test('gives each partition its versions, while a source of one file refuses several', async () => {
    const clone = newClone([
      { at: day(1), files: { 'days/2020-01-01.csv': 'a', 'days/2020-01-02.csv': 'b', 'days/README.md': 'text' } },
      { at: day(2), files: { 'days/2020-01-01.csv': 'c' } },
    ]);
    for (const path of ['days', 'days/*.csv', '.'])
      expect(await contentsOf(clone, path, BY_DAY)).toEqual([
        [day(1), '2020-01-01', 'a'],
        [day(1), '2020-01-02', 'b'],
        [day(2), '2020-01-01', 'c'],
      ]);
    await expect(listClone(clone, 'days', FEED)).rejects.toThrow('is one file, but --path days fits several');
  });

  test('that cannot be read says why', async () => {
    const clone = newClone(commits('one'));
    await expect(listClone(clone, 'feed.csv', FEED)).rejects.toThrow('has feed.csv. It has: data/feed.csv.');
    await expect(listClone(clone, '../feed.csv', FEED)).rejects.toThrow('outside the clone');
    await expect(listClone(newClone([]), 'feed.csv', FEED)).rejects.toThrow('has no commits');
    const { PATH } = process.env;
    process.env.PATH = scratchFolder();
    await expect(listClone(clone, 'data/feed.csv', FEED).finally(() => (process.env.PATH = PATH))).rejects.toThrow(
      'needs git, which is not on the PATH',
    );
  });
});

describe('a folder', () => {
  test.each([
    ['2021-06-30.csv', '2021-06-30T00:00:00.000Z'],
    ['cases_20210630.csv.gz', '2021-06-30T00:00:00.000Z'],
    ['2021-06-30T140729Z.json', '2021-06-30T14:07:29.000Z'],
    ['20210630140729.csv', '2021-06-30T14:07:29.000Z'],
    ['feed 2021-06-30_14-07.csv', '2021-06-30T14:07:00.000Z'],
    ['2021-06-30T14:07:29.5+02:00.csv', '2021-06-30T12:07:29.500Z'],
    ['2021-06-01_2021-06-30.csv', '2021-06-01T00:00:00.000Z 2021-06-30T00:00:00.000Z'],
    ['20210601-20210630.csv', '2021-06-01T00:00:00.000Z 2021-06-30T00:00:00.000Z'],
    ['2021-02-30.csv', ''],
    ['id-9920210630.csv', ''],
    ['30-06-2021.csv', ''],
  ])('reads the name %s', (name, times) => expect(timesIn(name).join(' ')).toBe(times));

  test('gives its dated files in the order of time, and says why it leaves out the others', async () => {
    const folder = folderWith({
      'b-2021-06-01.csv': 'one',
      'copy-of-20210601.csv': 'one',
      'a-2021-06-03.csv': 'three',
      '2021/06/02/feed.csv': 'two',
      '2021-06-01_2021-06-30.csv': 'a range',
      '2099-01-01.csv': 'not yet',
      'notes.txt': 'text',
      '.hidden-2021-06-09.csv': 'hidden',
    });
    symlinkSync('nowhere', join(folder, '2021-06-04.csv'));
    const { versions, leftOut } = await listFolder(folder, undefined, FEED);
    expect(versions.map(({ url }) => readFileSync(url, 'utf8'))).toEqual(['one', 'two', 'three']);
    expect(Object.fromEntries(leftOut.map(({ name, reason }) => [name, reason]))).toEqual({
      '2021-06-01_2021-06-30.csv': 'its name has several dates',
      '2021-06-04.csv': expect.stringContaining('not a file'),
      '2099-01-01.csv': expect.stringContaining('future'),
      'copy-of-20210601.csv': expect.stringContaining('a copy'),
      'notes.txt': expect.stringContaining('no date'),
    });
  });

  test('refuses different files with one time, unless a pattern chooses among them', async () => {
    const folder = folderWith({ 'cases-2021-06-01.csv': 'a', 'deaths-2021-06-01.csv': 'b' });
    await expect(listFolder(folder, undefined, FEED)).rejects.toThrow('differ but have the same time');
    expect((await listFolder(folder, 'cases-*.csv', FEED)).versions).toHaveLength(1);
  });

  test("takes a partition's time from its folder, and never from its own name", async () => {
    const folder = folderWith({ '2021-06-01/2020-01-01.csv': 'a', '2020-01-02.csv': 'b' });
    const { versions, leftOut } = await listFolder(folder, undefined, BY_DAY);
    expect(versions).toMatchObject([{ partition: '2020-01-01', time: '2021-06-01T00:00:00.000Z' }]);
    expect(leftOut).toEqual([{ name: '2020-01-02.csv', reason: expect.stringContaining("its folder's name") }]);
  });
});

test('a batch is bounded by its count and by its bytes', () => {
  const lengths = (sizes) => inBatches(sizes.map((size) => ({ size }))).map(({ length }) => length);
  expect(lengths(Array(600).fill(1))).toEqual([250, 250, 100]);
  expect(lengths([1e8, 1e8, 1e8, 1e9, 1])).toEqual([2, 1, 1, 1]);
});
