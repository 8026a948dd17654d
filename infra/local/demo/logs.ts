import { readFile } from 'node:fs/promises';
import { BlobServiceClient } from '@azure/storage-blob';
import { QueueClient } from '@azure/storage-queue';
import type { RuleInput } from '../../../shared/aggregate/rule.js';
import type { AggregateJobResult } from '../../../shared/aggregate/schemas.js';
import { createClient } from '../../../shared/client/index.js';
import { formatTable } from '../../cli/aggregate-table.js';

const example = (name: string) => readFile(new URL(`../../../../docs/examples/${name}`, import.meta.url));

/** Sends the example log through the real queue, twice, and prints what was counted. */
export async function demoLogs({ url, connectionString }: { url: string; connectionString: string }): Promise<void> {
  const client = createClient({ url });
  const rules = JSON.parse((await example('rules.json')).toString()) as Record<string, RuleInput>;
  for (const [name, rule] of Object.entries(rules)) await client.put('rules', rule, { parameters: { rules: name } });

  const { containerClient } = await BlobServiceClient.fromConnectionString(connectionString).createContainer('logs');
  await containerClient.getBlockBlobClient('requests.ndjson').uploadData(await example('requests.ndjson'));
  for (const id of ['first', 'again']) {
    const message = JSON.stringify({ id, blob: 'logs/requests.ndjson' });
    await new QueueClient(connectionString, 'aggregate-jobs').sendMessage(message);
    const job = await client.waitForJob(id);
    if (job.status !== 'succeeded') throw new Error(`The job ${job.status}: ${job.error}`);
    const { records, skippedBytes } = job.result as AggregateJobResult;
    console.log(
      `  aggregate-jobs <- ${message}: ${records} records${skippedBytes ? ', as all were counted before' : ''}`,
    );
  }

  for (const [name, rule] of Object.entries(rules)) {
    const { items } = await client.get('aggregates', { parameters: { aggregates: name } });
    console.log(`\nGET /api/aggregates/${name}\n${formatTable(items, { rule })}`.replaceAll(/\n(?=.)/g, '\n  '));
  }
  client.close();
}
