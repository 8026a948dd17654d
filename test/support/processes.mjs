import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('../..', import.meta.url));
export const cli = join(root, 'dist/infra/cli/main.js');

/** Without settings that would point a test at a developer's own accounts, or make every process load certificates. */
const cleanEnv = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(COSMOS_|MILLRACE_|AzureWebJobs|WEBSITE_|NODE_EXTRA_CA_CERTS)/.test(name),
  ),
);

export const makeTempDir = () => mkdtempSync(join(tmpdir(), 'millrace-'));

/** A process that is ending may still write there, and rmSync's own retries do not look for new files. */
export function removeDir(dir, triesLeft = 20) {
  try {
    rmSync(dir, { recursive: true, force: true, maxRetries: 3 });
  } catch (error) {
    if (error.code !== 'ENOTEMPTY' || triesLeft === 0) throw error;
    removeDir(dir, triesLeft - 1);
  }
}

/** Starts a program. `output` grows as it prints; `exited` gives `{code, stdout, stderr}`. */
export function launch(command, args, { env, cwd, input } = {}) {
  const child = spawn(command, args, { cwd, env: { ...cleanEnv, ...env } });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  child.stdin.on('error', () => {}).end(input);
  return { child, output, exited: once(child, 'close').then(([code]) => ({ code, ...output })) };
}

/** Runs the built CLI to its end. */
export const runCli = (args, options) => launch(process.execPath, [cli, ...args], options).exited;

/** Polls until `check` gives something truthy, and returns that. */
export async function until(check, what = 'the condition', timeoutMs = 80_000) {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await sleep(50)) {
    const value = await check();
    if (value) return value;
  }
  throw new Error(`Timed out waiting for ${what}`);
}

/** Starts a CLI command that serves, and waits until it says that it is running. */
export async function startCli(args, { node = process.execPath, bin = cli, ...options } = {}) {
  const started = launch(node, [bin, ...args], options);
  const { child, output, exited } = started;
  await until(() => {
    if (child.exitCode !== null) throw new Error(`millrace ${args[0]} ended: ${output.stderr}`);
    return output.stdout.includes('is running');
  }, `millrace ${args[0]}`);
  const stop = (signal = 'SIGINT') => {
    child.kill(signal);
    return exited;
  };
  return { ...started, stop };
}
