import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename } from 'node:path';
import type { Readable } from 'node:stream';
import { createGzip } from 'node:zlib';
import type { Command } from 'commander';
import { InvalidInputError, LimitError, toError } from '../../../shared/base/errors.js';
import { addInputOptions, toInputOptions } from '../input-options.js';
import { printWarnings, reportJob } from '../job-report.js';
import { examples } from '../options.js';
import { printable } from '../printable.js';
import {
  connect,
  printColumns,
  printJson,
  type RemoteFlags,
  readPages,
  remoteCommand,
  waitWithBar,
} from '../remote.js';

/** What POST logs takes. */
const MAX_UPLOAD_BYTES = 100 * 1024 * 1024;

interface Flags extends RemoteFlags {
  id?: string;
  keep?: boolean;
  name?: string;
  rules?: string;
  wait: boolean;
}

/** The stream's bytes, gzipped if they are too many as they are. A plain log is better: instances can share it. */
async function readUpload(source: Readable): Promise<Buffer> {
  const tooLarge = () =>
    new LimitError('is over 100 MiB even when gzipped; put it in a blob and send a job that names the blob');
  async function readUpToLimit(stream: Readable) {
    const chunks: Buffer[] = [];
    let bytes = 0;
    for await (const chunk of stream.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      bytes += chunk.length;
      if (bytes > MAX_UPLOAD_BYTES) break;
    }
    return Buffer.concat(chunks);
  }
  try {
    const plain = await readUpToLimit(source);
    if (plain.length <= MAX_UPLOAD_BYTES) return plain;
    if (plain.readUInt16BE() === 0x1f8b) throw tooLarge();
    const gzip = createGzip({ level: 3 });
    gzip.write(plain);
    const zipped = await readUpToLimit(source.on('error', (error) => gzip.destroy(error)).pipe(gzip));
    if (zipped.length > MAX_UPLOAD_BYTES) throw tooLarge();
    return zipped;
  } finally {
    source.destroy();
  }
}

/** The name that a file is kept under: its own, in the characters that a name can have. */
const nameOf = (file: string) =>
  basename(file)
    .replace(/[^\w.-]+/g, '_')
    .slice(-128)
    .replace(/^[_.-]+/, '') || 'log';

async function send(files: string[], flags: Flags): Promise<void> {
  const options = await toInputOptions(flags);
  if (flags.keep && flags.name === undefined && files.includes('-')) {
    throw new InvalidInputError('--name: is needed to keep stdin');
  }
  // An empty parameter counts as absent, and the log would not be kept.
  if (flags.name === '') throw new InvalidInputError('--name: must not be empty');
  // A mistyped name should not leave half of the files counted.
  for (const file of files) {
    if (file !== '-' && (await stat(file)).isDirectory()) throw new InvalidInputError(`${file}: is a directory`);
  }
  const client = await connect(flags);
  for (const [index, file] of files.entries()) {
    const id = flags.id !== undefined && files.length > 1 ? `${flags.id}-${index + 1}` : flags.id;
    const name = flags.name ?? (flags.keep ? nameOf(file) : undefined);
    const label = name === undefined && file !== '-' ? basename(file).slice(0, 255) : undefined;
    const job = await readUpload(file === '-' ? process.stdin : createReadStream(file))
      .then((log) =>
        client.post('logs', log, { queryParameters: { ...options, id, name, label, rules: flags.rules?.split(',') } }),
      )
      .catch((error: unknown) => {
        throw new Error(printable(`${file}: ${toError(error).message}`), { cause: error });
      });
    reportJob(flags.wait ? await waitWithBar(client, job) : job, flags.json, `${file}: `);
  }
}

type FileFlags = RemoteFlags & { file?: string };

function addressOf(name: string, { file }: FileFlags) {
  // An empty parameter counts as absent, which would mean every file.
  if (file === '') throw new InvalidInputError('--file: must not be empty');
  return { parameters: { logs: name }, queryParameters: { file } };
}

async function list(name: string | undefined, flags: RemoteFlags): Promise<void> {
  const client = await connect(flags);
  const logs = await readPages((continuation) => client.get('logs', { queryParameters: { name, continuation } }));
  logs.sort((a, b) => a.name.localeCompare(b.name) || a.keptAt.localeCompare(b.keptAt));
  if (flags.json) return printJson(logs);
  if (logs.length === 0) return console.error('No kept logs. `millrace logs send --keep FILE` keeps one.');
  printColumns([
    ['name', 'file', 'bytes', 'kept', 'options'],
    ...logs.map(({ name, file, bytes, keptAt, options, rules }) => {
      const given = Object.entries({ ...options, ...(rules && { rules }) }).map((option) => option.join('='));
      return [name, file, String(bytes), keptAt, given.join(' ')];
    }),
  ]);
}

async function set(name: string, flags: FileFlags & { rules?: string; allRules?: boolean; detect?: boolean }) {
  const given = await toInputOptions(flags);
  const options = flags.detect || Object.keys(given).length > 0 ? given : undefined;
  const rules = flags.allRules ? null : flags.rules?.split(',');
  if (!options && rules === undefined)
    throw new InvalidInputError('Give input options, --detect, --rules or --all-rules');
  const { items, warnings } = await (await connect(flags)).put('logs', { options, rules }, addressOf(name, flags));
  for (const { file, options } of items) console.log(printable(`${name}: file ${file} has ${JSON.stringify(options)}`));
  printWarnings(warnings);
}

async function remove(name: string, flags: FileFlags): Promise<void> {
  await (await connect(flags)).delete('logs', addressOf(name, flags));
  console.log(`${name}: deleted; what was counted stays`);
}

export function register(program: Command): void {
  const help = examples(
    'millrace logs send access.log --keep',
    'millrace logs send app.log.gz --id app-0105 --rules slow',
  );
  const logs = program
    .command('logs')
    .description('send logs to a running app, and list, change and delete those that it keeps')
    .addHelpText('after', help);
  addInputOptions(remoteCommand(logs, 'send [file...]', { isDefault: true }))
    .description('aggregate log files, a job for each, and wait for them; - is stdin')
    .option('--keep', "keep each under its file's name, so that it counts once and later rules can be run over it")
    .option('--name <name>', 'keep them under this name')
    .option('--id <id>', 'makes sending twice harmless; several files get <id>-1, <id>-2...')
    .option('--rules <names>', 'only these rules, with commas between')
    .option('--no-wait', 'print the jobs and return')
    .option('--json', 'print each job as a line of JSON')
    .addHelpText('after', help)
    .action((files: string[], flags: Parameters<typeof send>[1], command: Command) => {
      if (files.length > 0) return send(files, flags);
      // `send` is the default, but `millrace logs` alone lists, as the other commands do.
      if (program.args.includes('send')) command.error("error: missing required argument 'file'");
      return list(undefined, flags);
    });
  remoteCommand(logs, 'list [name]')
    .description('list the files of the kept logs')
    .option('--json', 'print JSON')
    .action(list);
  addInputOptions(remoteCommand(logs, 'set <name>'))
    .description("replace a kept log's options; `millrace rules rebuild` then reads it again")
    .option('--file <file>', 'only this file, as `list` shows it')
    .option('--detect', 'drop its options')
    .option('--rules <names>', 'only these rules count it, with commas between')
    .option('--all-rules', 'every rule counts it')
    .action(set);
  remoteCommand(logs, 'delete <name>')
    .description('delete every file that is kept under a name')
    .option('--file <file>', 'only this file, as `list` shows it')
    .action(remove);
}
