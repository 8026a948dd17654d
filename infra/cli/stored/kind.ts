// The subcommands that everything an app keeps by name has in common: list, get, put and delete.
import type { Command } from 'commander';
import { InvalidInputError, type MillraceError } from '../../../shared/base/errors.js';
import type { Page } from '../../../shared/base/validate.js';
import { isObject } from '../../../shared/client/wire.js';
import { readJsonFile } from '../files.js';
import { withFlagNames } from '../input-options.js';
import { examples } from '../options.js';
import { printable } from '../printable.js';
import { connect, printColumns, printJson, type RemoteFlags, readPages, remoteCommand } from '../remote.js';

type Fields = Record<string, unknown>;

export interface Kind<Item extends { name: string }> {
  /** The name of the command, and of the route. */
  resource: string;
  noun: string;
  description: string;
  /** Each without `millrace` and the resource. The first is what an empty list suggests. */
  examples: string[];
  /** What a list shows after the name. */
  columns: Record<string, (item: Item) => string | number | undefined>;
  /** What is wrong with an item, for stderr. */
  warnings(item: Item): (string | undefined)[];
  /** What `delete` does. */
  deleting: string;
  /** Absent for what cannot be put. */
  definition?: Definition;
}

export interface Definition {
  /** Picks the definition out of what GET gives. */
  of(stored: Fields): Promise<Fields>;
  /** Without flags, `put` needs a file. */
  flags?: { add(put: Command): unknown; read(flags: Fields): Fields | Promise<Fields> };
}

export const pick = (fields: Fields, names: string[]): Fields =>
  Object.fromEntries(Object.entries(fields).filter(([name, value]) => names.includes(name) && value !== undefined));

/** The path parameter of a request for one item. */
export const byName = <Resource extends string>(resource: Resource, name: string) => ({
  parameters: { [resource]: name } as Record<Resource, string>,
});

/** Adds the command and its common subcommands, and returns it for any further ones. */
export function registerKind<Item extends { name: string }>(program: Command, kind: Kind<Item>): Command {
  const { resource, noun, definition } = kind;
  const lines = kind.examples.map((example) => `millrace ${resource} ${example}`);
  const parent = program
    .command(resource)
    .description(kind.description)
    .addHelpText('after', examples(...lines));

  const request = async <Result = Item>(
    flags: RemoteFlags,
    method: 'get' | 'put' | 'delete',
    name: string,
    data?: Fields,
  ) => (await connect(flags)).request<Result>({ method, resource, data, ...byName(resource, name) });
  const warn = (item: Item, more: string[] = []) => {
    for (const text of [...kind.warnings(item), ...more])
      if (text) console.error(printable(`warning: ${item.name}: ${withFlagNames(text)}`));
  };

  async function list(flags: RemoteFlags): Promise<void> {
    const client = await connect(flags);
    const items = await readPages((continuation) =>
      client.request<Page<Item>>({ method: 'get', resource, queryParameters: { continuation } }),
    );
    if (flags.json) return printJson({ items });
    if (items.length === 0) return console.error(`No ${noun}s. Make one with: ${lines[0]}`);
    const cells = Object.values(kind.columns);
    printColumns([
      ['name', ...Object.keys(kind.columns)],
      ...items.map((item) => [item.name, ...cells.map((cell) => String(cell(item) ?? ''))]),
    ]);
    for (const item of items) warn(item);
  }

  remoteCommand(parent, 'list', { isDefault: true })
    .description(`list the ${noun}s`)
    .option('--json', 'print JSON')
    .action(list);
  remoteCommand(parent, 'get <name>')
    .description(`print a ${noun} as JSON`)
    .action(async (name: string, flags: RemoteFlags) => printJson(await request(flags, 'get', name)));
  remoteCommand(parent, 'delete <name>')
    .description(kind.deleting)
    .action(async (name: string, flags: RemoteFlags) => {
      await request(flags, 'delete', name);
      console.log(printable(`${name}: deleted`));
    });
  if (!definition) return parent;

  async function readDefinition(file: string): Promise<Fields> {
    const content = await readJsonFile(file);
    if (!isObject(content)) throw new InvalidInputError(`${file}: must be a JSON object that describes one ${noun}`);
    return 'name' in content && definition ? definition.of(content) : content;
  }

  const put = remoteCommand(parent, definition.flags ? 'put <name> [file]' : 'put <name> <file>')
    .summary(`store a ${noun}, or replace it whole`)
    .description(`store a ${noun}, or replace it whole; the file is JSON, such as \`get\` prints, and - is stdin`)
    .option('--json', 'print it as JSON')
    .addHelpText('after', examples(...lines.filter((line) => line.includes(' put '))))
    .action(async (name: string, file: string | undefined, flags: RemoteFlags & Fields) => {
      const data = { ...(file && (await readDefinition(file))), ...(await definition.flags?.read(flags)) };
      if (Object.keys(data).length === 0) throw new InvalidInputError(`Describe the ${noun}, as in: ${lines[0]}`);
      const before = await request<Fields>(flags, 'get', name).catch((error: MillraceError) =>
        error.status === 404 ? undefined : Promise.reject(error),
      );
      const stored = await request<Item & Fields>(flags, 'put', name, data);
      // A put that was meant as an edit would otherwise drop a schedule without a word.
      const after = await definition.of(stored);
      const lost = Object.entries(before ? await definition.of(before) : {}).filter(([field]) => !(field in after));
      if (flags.json) printJson(stored);
      else console.log(printable(`${name}: ${before ? 'replaced' : 'stored'}`));
      warn(
        stored,
        lost.map(([field, value]) => `${field} was ${JSON.stringify(value)}, and is now unset`),
      );
    });
  definition.flags?.add(put);
  return parent;
}
