import { createReadStream } from 'node:fs';
import type { Command } from 'commander';
import type { StreamStatus } from '../../../shared/aggregate/schemas.js';
import { LimitError, toError } from '../../../shared/base/errors.js';
import { addInputOptions, toInputOptions } from '../input-options.js';
import { printable } from '../printable.js';
import { formatBytes, formatSeconds } from '../progress.js';
import { connect, printJson, type RemoteFlags, remoteCommand } from '../remote.js';
import { byName, type Kind, registerKind } from './kind.js';

/** What POST streams/{name} takes. */
const MAX_BATCH_BYTES = 16 * 1024 * 1024;

const kind: Kind<StreamStatus> = {
  resource: 'streams',
  noun: 'stream',
  description: "send a batch of log lines to a running app's stream, and see how streams are doing",
  examples: ['send web batch.log --id web-1-000042'],
  columns: {
    batches: ({ batches }) => batches,
    records: ({ records }) => records,
    malformed: ({ malformed }) => malformed,
    untimed: ({ untimed }) => untimed,
    lag: ({ lagSeconds }) => formatSeconds(lagSeconds),
    kept: ({ keptBytes }) => formatBytes(keptBytes),
    'counted through': ({ countedThrough }) => countedThrough,
  },
  warnings: ({ warnings }) => warnings,
  deleting: "count what waits, and delete a stream's batches; what was counted stays",
};

async function readBatch(file: string): Promise<Buffer> {
  const pieces: Buffer[] = [];
  let size = 0;
  for await (const piece of (file === '-' ? process.stdin : createReadStream(file)) as AsyncIterable<Buffer>) {
    size += piece.length;
    if (size > MAX_BATCH_BYTES)
      throw new LimitError('a batch can be 16 MiB; send a whole log with `millrace logs send`');
    pieces.push(piece);
  }
  return Buffer.concat(pieces);
}

async function send(name: string, file: string, flags: RemoteFlags & { id?: string; rules?: string }): Promise<void> {
  const queryParameters = { ...(await toInputOptions(flags)), id: flags.id, rules: flags.rules?.split(',') };
  const client = await connect(flags);
  const receipt = await readBatch(file)
    .then((batch) => client.post('streams', batch, { ...byName('streams', name), queryParameters }))
    .catch((error: unknown) => {
      throw new Error(printable(`${file}: ${toError(error).message}`), { cause: error });
    });
  if (flags.json) return printJson(receipt, 0);
  const counts = Object.entries(receipt).map(([what, count]) => `${count} ${what}`);
  console.log(`${name}: ${counts.join(', ')}`);
}

export function register(program: Command): void {
  addInputOptions(remoteCommand(registerKind(program, kind), 'send <name> <file>'))
    .description('add a file to a stream as one batch; - is stdin, read to its end')
    .option('--id <id>', 'makes sending twice harmless; without it, a second sending counts again')
    .option('--rules <names>', 'only these rules, with commas between')
    .option('--json', 'print JSON')
    .action(send);
}
