import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { cli, launch, runCli, until } from '../../../support/processes.mjs';
import { projectWith, readFiles, writeFiles } from '../folders.mjs';

const pantofile = ({ mark = '!', level = 1 } = {}) => `
  const { Transformer } = require('millrace/pipeline');
  const MARK = '${mark}';
  class Shout extends Transformer {
    _transform(file) {
      if (file.content === 'bad') throw new Error('cannot shout');
      return Promise.resolve({ ...file, content: file.content + MARK + require('./helper.js') });
    }
    isCacheable() { return true; }
  }
  module.exports = (panto) => {
    panto.loadTransformer('read').loadTransformer('shout', Shout);
    panto.setOptions({ cwd: __dirname, src: 'src', output: 'out', watch_ignore: ['*.tmp'] });
    panto.pick('*.txt').read().shout().write();
    panto.pick('*.bin').gzip({ level: ${level} }).write();
  };`;

const FILES = { 'pantofile.js': pantofile(), 'helper.js': 'module.exports = 1', 'src/a.txt': 'a' };

describe('millrace build', () => {
  it("runs a user's transformer again when code that it may use changes, but not for another node's options", async () => {
    const cwd = projectWith(FILES);
    async function build(changes) {
      writeFiles(cwd, changes);
      const { stdout } = await runCli(['build', '--json'], { cwd });
      return [JSON.parse(stdout).transforms, readFiles(join(cwd, 'out'))['a.txt']];
    }
    expect(await build({})).toEqual([1, 'a!1']);
    expect(await build({ 'pantofile.js': pantofile({ level: 9 }) })).toEqual([0, 'a!1']);
    expect(await build({ 'pantofile.js': pantofile({ mark: '?' }) })).toEqual([1, 'a?1']);
    expect(await build({ 'helper.js': 'module.exports = 2' })).toEqual([1, 'a?2']);
  });

  it("loads an ES module and a transformer's package, and exits with 2 on trouble", async () => {
    const cwd = projectWith({
      'x/build.mjs': `export default (p) => p.loadTransformer('fail').pick('*.txt').fail();`,
      'x/a.txt': '',
      'typo.cjs': 'module.exports = (p) => {\n  p.rest().gzip({ level: -1 });\n}',
      'node_modules/panto-transformer-fail/index.js':
        'module.exports = class { transform(file) { throw new Error(String(panto.file.isBinary(file.filename))); } }',
    });
    expect(
      await Promise.all(
        [['-f', 'x/build.mjs'], ['-f', 'typo.cjs'], []].map((args) => runCli(['build', ...args], { cwd })),
      ),
    ).toEqual([
      { code: 2, stdout: '', stderr: 'millrace: fail failed on a.txt: false\n' },
      { code: 2, stdout: '', stderr: expect.stringMatching(/^millrace: typo.cjs:2: gzip.level: /) },
      { code: 2, stdout: '', stderr: 'millrace: There is no pantofile.js here; name another file with -f\n' },
    ]);
  });

  it('follows changes with --watch, and goes on after a failure', async () => {
    const cwd = projectWith(FILES);
    const { child, output, exited } = launch(process.execPath, [cli, 'build', '--watch'], { cwd });
    onTestFinished(() => child.kill('SIGKILL'));
    const built = (expected) =>
      until(() => {
        try {
          return JSON.stringify(readFiles(join(cwd, 'out'))) === JSON.stringify(expected);
        } catch {
          return false;
        }
      });
    await built({ 'a.txt': 'a!1' });
    await until(() => output.stdout);
    expect(output.stdout).toMatch(/^1 file, /);
    writeFiles(cwd, { 'src/a.txt': 'bad' });
    await until(() => output.stderr.includes('shout failed on a.txt: cannot shout'));
    rmSync(join(cwd, 'src/a.txt'));
    writeFiles(cwd, { 'src/new/b.txt': 'b' });
    await built({ 'new/b.txt': 'b!1' });
    child.kill('SIGINT');
    expect((await exited).code).toBe(0);
  });
});
