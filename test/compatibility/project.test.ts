import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../core/util/version.ts';
import { newProject } from '../support/cli.ts';
import { scratchFolder } from '../support/scratch.ts';

// The archive holds a project that commit 69db81f drafted, imported into and ran, and what its commands answered.

test("a released project opens whole, runs unedited, and holds a later version against the release's last one", async () => {
  const folder = scratchFolder();
  execFileSync('tar', ['-xzf', join(PACKAGE_ROOT, 'test/compatibility/projects/format-2.tar.gz'), '-C', folder]);
  const project = newProject({ MILLRACE_HOME: join(folder, '.millrace') }, { folder });
  const answers = JSON.parse(readFileSync(join(folder, 'answers.json'), 'utf8'));
  const expectAnswers = async () => {
    for (const { command, rows } of answers) expect(await project.json(...command)).toMatchObject(rows);
  };
  await expectAnswers();
  await project.run('run', 'fuel', '--direct');
  await expectAnswers();

  writeFileSync(join(folder, 'prices.csv'), 'day;site;price\n01/03/2024;Mill;1.719\n03/03/2024;Mill;1.729\n');
  expect((await project.attempt('run', 'fuel', '--direct')).stderr).toContain('its decimal mark may have changed');
  expect((await project.json('snapshots', 'fuel')).at(-1).state).toBe('held');
  expect(await project.json('show', 'fuel')).toEqual(answers[0].rows);
});
