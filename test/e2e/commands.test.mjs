// What users reach a running app with: the commands for stored things, and a client generated from OpenAPI.
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { astToString, openapiTypescript } from 'openapi-generator-for-tests';
import { Webhook } from 'standardwebhooks';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { REQUESTS } from '../../functions/openapi/examples.js';
import * as results from '../../functions/openapi/job-results.js';
import { explain } from '../../infra/cli/explain.js';
import { launch, root, runCli, until } from '../support/processes.mjs';
import { startReceiver, WEBHOOK_SECRET } from '../support/receiver.mjs';
import { startStack } from '../support/stack.mjs';

const LOG = join(root, 'docs/examples/requests.ndjson');

let stack, receiver;
beforeAll(async () => {
  receiver = await startReceiver();
  stack = await startStack({ env: { MILLRACE_WEBHOOK_ops: receiver.url, MILLRACE_WEBHOOK_SECRET: WEBHOOK_SECRET } });
});
afterAll(async () => {
  receiver?.stop();
  await stack?.stop();
});

function write(name, content) {
  const path = join(stack.dataDir, name);
  mkdirSync(join(path, '..'), { recursive: true });
  writeFileSync(path, typeof content === 'string' ? content : JSON.stringify(content));
  return path;
}

/** Runs a command in this process, which spares starting one for each. Gives all that it prints, and any exit code. */
async function millrace(line, ...paths) {
  const args = line.split(' ').map((word) => (word === '%' ? paths.shift() : word));
  const isBlobs = args[0] === 'blobs';
  const program = new Command().enablePositionalOptions().exitOverride();
  (
    await import(`../../infra/cli/${['blobs', 'jobs', 'logs'].includes(args[0]) ? 'commands' : 'stored'}/${args[0]}.ts`)
  ).register(program);
  const lines = [];
  const spies = ['log', 'error'].map((level) =>
    vi.spyOn(console, level).mockImplementation((text) => lines.push(text)),
  );
  const place = isBlobs ? ['--storage-port', String(stack.storagePort)] : ['--url', stack.url];
  await program.parseAsync([...args, ...place], { from: 'user' }).catch((error) => {
    lines.push(explain(error, args));
    process.exitCode = 2;
  });
  for (const spy of spies) spy.mockRestore();
  if (process.exitCode) lines.push(`exit ${process.exitCode}`);
  process.exitCode = undefined;
  return lines.join('\n');
}

describe('the command line', () => {
  it('puts a log into a container, never over another unasked, and follows it', async () => {
    await stack.api('PUT', 'rules/all', { stats: { aggregate: ['count'] } });
    expect(await millrace('blobs put % logs/web/', LOG)).toBe('logs/web/requests.ndjson');
    expect(await millrace('blobs put % logs/web/requests.ndjson', write('other', '?'))).toMatch(/is kept.*\nexit 2$/);
    expect(await millrace('blobs put % % logs', LOG, write('requests.ndjson', '?'))).toMatch(/would both become/);
    expect(await millrace('blobs put % logs/../other/a', LOG)).toMatch(/cannot hold/);
    expect(await millrace('blobs list logs')).toMatch(/^name.*\nweb\/requests.ndjson +9.0 kB +\S+$/);
    const got = await runCli(['blobs', 'get', 'logs/web/requests.ndjson', '--storage', stack.connectionString]);
    expect(got.stdout).toBe(readFileSync(LOG, 'utf8'));

    expect(await millrace('sources put web --container logs --prefix web/ --format jsonl')).toBe('web: stored');
    const bucket = await until(async () => (await stack.api('GET', 'aggregates/all?step=total')).body.items[0]);
    expect(bucket.stats.count).toBe(120);
    const job = JSON.parse(await millrace('sources run web --no-wait --json'));
    expect(job.about).toEqual({ source: 'web' });
    const stored = write('web.json', await millrace('sources get web'));
    expect(await millrace('sources put web % --rules all', stored)).toBe('web: replaced');
    expect(await millrace('sources list')).toMatch(/\nweb +logs\/web\/ +all +\S+ +\d+ s +\d +0$/);
    expect(await millrace('logs')).toBe(await millrace('logs list'));
    expect(await runCli(['logs', 'send'])).toMatchObject({ code: 2, stderr: expect.stringContaining('missing') });
    expect(await millrace('sources put web --container logs --prefix web/ --rules all')).toMatch(
      /format was "jsonl", and is now unset$/,
    );
    await millrace('sources put other --container logs --prefix none/');
    expect(await millrace('sources delete other')).toBe('other: deleted');
    expect(await millrace('sources run other')).toBe('There is no source named "other"\nexit 2');
  });

  it('sends a batch to a stream', async () => {
    expect(await millrace('streams send web % --id 1', LOG)).toBe('web: 120 accepted');
    expect(await millrace('streams list')).toMatch(/^name +batches.*\nweb /);
    expect(await millrace('streams delete web')).toBe('web: deleted');
  });

  it('finds and repairs a changed file', async () => {
    const folder = join(write('photos/2024/a.txt', 'good'), '../..');
    for (const container of ['photos', 'photos-copy']) await millrace(`blobs put % ${container}`, folder);
    await millrace('scrub-targets put p --container photos --immutable --replica photos-copy');
    const { result } = JSON.parse(await millrace('scrub-targets run p --json'));
    expect(results.scrubResultSchema.parse(result)).toEqual({ ...result, added: 1 });
    await millrace('blobs put % photos/2024/a.txt --overwrite', write('bad', 'evil'));
    expect(await millrace('scrub-targets run p')).toMatch(/1 corrupt\n.*findings p\nexit 1$/);
    expect(await millrace('scrub-targets findings p')).toMatch(/\ncorrupt +2024\/a.txt /);
    const repair = JSON.parse(await millrace('scrub-targets repair p 2024/a.txt --json')).result;
    expect(results.repairResultSchema.parse(repair)).toEqual({ ...repair, repaired: 1 });
  });

  it('stores a pipeline, takes back what `get` prints, and runs it', async () => {
    await millrace(
      'pipelines put zip %',
      write('zip.json', { ...REQUESTS.putPipeline, nodes: [{ pick: '**' }, { use: 'write' }] }),
    );
    expect(await millrace('pipelines put zip %', write('zip.json', await millrace('pipelines get zip')))).toBe(
      'zip: replaced',
    );
    expect(await millrace('pipelines run zip --dry-run')).toMatch(/\nwould write web\/requests.ndjson$/);
  });

  it('subscribes, and a failed job reaches the receiver with what it was', async () => {
    expect(await millrace('subscriptions put s --events job.failed --webhook %', receiver.url)).toMatch(/not a URL/);
    expect(await millrace('subscriptions put s --events job.failed --webhook ops')).toBe('s: stored');
    receiver.answerWith(403);
    expect(await millrace('subscriptions test s')).toBe('s: The receiver answered 403 Forbidden\nexit 2');
    receiver.answerWith(200);
    await stack.send('aggregate-jobs', { blob: 'logs/absent.log' });
    const { body, headers } = await until(() => receiver.requests[1]);
    expect(new Webhook(WEBHOOK_SECRET).verify(body, headers)).toMatchObject({
      type: 'job.ended',
      data: { type: 'aggregate', status: 'failed', about: { blob: 'logs/absent.log' } },
    });
    const shown = await millrace('subscriptions list --json');
    expect(shown + stack.output.stdout + stack.output.stderr).not.toContain('private-token');
  });

  it('names the job of a log that is not kept after its file', async () => {
    const file = write('mañana 1.log', '{"time":"2026-01-05T10:00:00Z"}\n');
    expect(JSON.parse(await millrace('logs send % --json', file)).about).toEqual({ file: 'mañana 1.log' });
  });

  it('counts and searches jobs, and retries those that a search finds', async () => {
    const { failed } = (await stack.api('GET', 'job-counts')).body;
    expect(await millrace('jobs counts')).toMatch(new RegExp(`^failed +${failed}$`, 'm'));
    expect(await millrace('jobs --search ABSENT.log')).toMatch(/^id .*\n.* failed .*logs\/absent.log.*$/);
    expect(await millrace('jobs retry --failed --search absent.log --dry-run')).toContain('Would retry 1 failed job.');
    expect(await millrace('jobs retry --failed --search nowhere --dry-run')).toContain('Would retry 0');
  });

  it('takes container/prefix, and names the subcommands when one is mistyped', async () => {
    const target = await millrace('scrub-targets put whole --container logs/2026/ --json');
    expect(JSON.parse(target)).toMatchObject({ container: 'logs', prefix: '2026/' });
    expect(await millrace('scrub-targets rm whole')).toMatch(/"rm" is not expected here.* delete, .*\nexit 2/);
    expect(await millrace('scrub-targets delete whole')).toBe('whole: deleted');
  });

  it('gives the next step for a missing file, a folder, a code page and an app that is not running', async () => {
    const near = write('access.log', '');
    expect(await millrace('blobs put % logs', near.replace('access', 'acess'))).toContain(`Did you mean ${near}?`);
    expect(await millrace('pipelines put a %', stack.dataDir)).toContain('is a folder. Name a file in it.');
    writeFileSync(near, '{"prefix": "café/"}', 'latin1');
    expect(await millrace('sources put a %', near)).toContain('is not UTF-8');
    const gone = await startReceiver();
    gone.stop();
    const { code, stderr } = await runCli(['sources', '--url', new URL(gone.url).origin]);
    expect([code, stderr]).toEqual([2, expect.stringMatching(/is not running at .* Run `millrace start`/)]);
  });
});

it("the host's root leads to the console", async () => {
  expect((await fetch(new URL('/', stack.url))).url).toBe(`${stack.url}/console`);
});

describe('openapi.json', () => {
  let openapi;
  beforeAll(async () => {
    openapi = (await stack.api('GET', 'openapi.json')).body;
  });

  it('generates types that a client compiles and runs with', async () => {
    const types = astToString(await openapiTypescript(openapi));
    expect(types.match(/^ .*Record<string, never>.*/gm)).toBeNull();
    write('api.d.ts', types);
    write('package.json', { type: 'module' });
    copyFileSync(join(root, 'test/e2e/fixtures/generated-client.mts'), join(stack.dataDir, 'client.mts'));
    const flags = `--ignoreConfig --strict --module nodenext --target es2023 --types node --skipLibCheck`.split(' ');
    const tsc = ['node_modules/typescript/bin/tsc', ...flags, join(stack.dataDir, 'client.mts')];
    expect(await launch(process.execPath, tsc, { cwd: root }).exited).toMatchObject({ code: 0, stdout: '' });
    const { stdout } = await launch(process.execPath, [join(stack.dataDir, 'client.mjs'), stack.url]).exited;
    expect(JSON.parse(stdout)).toEqual([2, 1, { count: 1, posts: 1 }, 'time,method,count,posts', [[1], []]]);
  });

  it('has examples that the app takes', async () => {
    const examples = Object.entries(openapi.paths).flatMap(([path, operations]) =>
      Object.entries(operations).flatMap(([method, { operationId, requestBody }]) => {
        const example = requestBody?.content['application/json']?.example;
        return example ? { operationId, method: method.toUpperCase(), path, example } : [];
      }),
    );
    const order = Object.keys(REQUESTS);
    examples.sort((a, b) => order.indexOf(a.operationId) - order.indexOf(b.operationId));
    expect(examples.map(({ operationId }) => operationId)).toEqual(order);
    for (const { method, path, example } of examples) {
      const { status, body } = await stack.api(method, path.slice(1).replace('{name}', 'example'), example);
      expect(status, `${path}: ${body.detail}`).toBeLessThan(300);
    }
  });

  it('names every member of the results that the jobs above gave', async () => {
    const { items } = (await stack.api('GET', 'jobs?status=succeeded')).body;
    const schemas = { aggregate: results.aggregateResultSchema, pipeline: results.pipelineResultSchema };
    for (const [type, schema] of Object.entries(schemas)) {
      const given = items.filter((job) => job.type === type).map(({ result }) => result);
      expect(given).not.toEqual([]);
      expect(given.map((result) => schema.parse(result))).toEqual(given);
    }
  });
});
