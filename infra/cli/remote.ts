import { type Command, InvalidArgumentError, Option } from 'commander';
import { InvalidInputError } from '../../shared/base/errors.js';
import type { Client, ClientOptions } from '../../shared/client/index.js';
import type { Job } from '../../shared/jobs/schemas.js';
import { printable } from './printable.js';
import { createProgressBar } from './progress.js';

export const LOCAL_URL = 'http://127.0.0.1:7071/api';

export interface RemoteFlags {
  url: string;
  key?: string;
  json?: boolean;
}

/** Parses an app's address, and adds the usual route prefix to one that has no path. */
export function apiUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.search || url.username || url.password) {
    throw new InvalidArgumentError(`It must be like ${LOCAL_URL}; give a key with --key.`);
  }
  return url.origin + (url.pathname.replace(/\/+$/, '') || '/api');
}

export const isLocal = (url: string): boolean =>
  URL.canParse(url) && /^(localhost|127(\.\d+){3}|\[::1\])$/.test(new URL(url).hostname);

/** A mistyped subcommand goes to the default one, which would only say that it has too many arguments. */
function refuseOtherWords(parent: Command, fallback: Command): void {
  fallback.allowExcessArguments().hook('preAction', ({ args: [word] }) => {
    if (word === undefined) return;
    const names = parent.commands.map((command) => command.name()).join(', ');
    throw new InvalidInputError(
      printable(`"${word}" is not expected here. \`millrace ${parent.name()}\` has: ${names}`),
    );
  });
}

/** Adds a command that talks to a running app. */
export function remoteCommand(parent: Command, nameAndArguments: string, options?: { isDefault: boolean }): Command {
  const command = parent.command(nameAndArguments, options);
  if (options?.isDefault && command.registeredArguments.length === 0) refuseOtherWords(parent, command);
  return command
    .addOption(new Option('--url <url>', "the app's address").env('MILLRACE_URL').argParser(apiUrl).default(LOCAL_URL))
    .addOption(new Option('--key <key>', 'its function key').env('MILLRACE_KEY'));
}

export async function connect({ url, key }: RemoteFlags, options?: ClientOptions): Promise<Client> {
  const { createClient } = await import('../../shared/client/index.js');
  const client = createClient({ url, key: key || undefined, ...options });
  // Azure's own 401 has no body.
  client.use().subscribe(({ res, next }) => {
    const fault = key ? 'The app refused the key' : 'The app needs a key: give --key, or set MILLRACE_KEY';
    next(res.header.statusCode === 401 ? new Error(fault) : undefined);
  });
  return client;
}

export function printJson(value: unknown, indent = 2): void {
  console.log(JSON.stringify(value, null, indent).split('\n').map(printable).join('\n'));
}

/** The first row is the heading. */
export function printColumns(rows: string[][]): void {
  const cells = rows.map((row) => row.map(printable));
  const widths = cells.reduce<number[]>(
    (most, row) => row.map(({ length }, at) => Math.max(length, most[at] ?? 0)),
    [],
  );
  for (const row of cells)
    console.log(
      row
        .map((cell, at) => cell.padEnd(widths[at] ?? 0))
        .join('  ')
        .trimEnd(),
    );
}

/** Prints some fields of each item as a table, or with --json the items whole. */
export function printList<Item>(
  items: Item[],
  fields: (keyof Item & string)[],
  { json }: RemoteFlags,
  ifEmpty: string,
) {
  if (json) printJson({ items });
  else if (items.length === 0) console.error(ifEmpty);
  else printColumns([fields, ...items.map((item) => fields.map((field) => String(item[field] ?? '')))]);
}

/** Follows a list's continuations, until there are `limit` items. */
export async function readPages<Item>(
  read: (continuation: string | undefined) => Promise<{ items: Item[]; continuation?: string }>,
  limit = Number.POSITIVE_INFINITY,
): Promise<Item[]> {
  let page = await read(undefined);
  let { items } = page;
  while (page.continuation && items.length < limit) {
    page = await read(page.continuation);
    items = items.concat(page.items);
  }
  return items.slice(0, limit);
}

export async function waitWithBar(client: Client, job: Job): Promise<Job> {
  const bar = createProgressBar();
  try {
    return await client.waitForJob(job, { onProgress: ({ progress }) => bar.update(progress) });
  } finally {
    bar.clear();
  }
}
