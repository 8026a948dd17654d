import { randomUUID } from 'node:crypto';
import type { Services } from '../../../app/services.js';
import { createGate } from '../../../base/concurrency.js';
import { digest } from '../../../base/digest.js';
import { ConflictError, InvalidInputError, toError } from '../../../base/errors.js';
import { cutBlocks } from '../../../logs/blocks.js';
import { detectLayout, HEAD_BYTES, recordsLayout } from '../../../logs/detect/layout.js';
import { wholeOf } from '../../../logs/detect/options.js';
import type { InputOptions } from '../../../logs/options.js';
import type { Layout } from '../../../logs/types.js';
import type { StreamQuery, StreamReceipt } from '../../schemas.js';
import { scanBlocks } from '../results/additions.js';
import { createTasks } from '../results/tasks.js';
import { createRules } from '../rules.js';
import { type BatchHeader, compress, encodeBatch, uncompress } from './batch.js';
import { createBatchIds } from './ids.js';
import { createStreamLog } from './log.js';

/** Batches are counted together this often. Every instance picks the same moments, so one count serves them all. */
const COUNT_EVERY_MS = 5000;
/** A queue keeps time in whole seconds, so a message may show a little early. */
const MARGIN_MS = 1000;
const BATCHES_AT_ONCE = 16;
const BLOCK_BYTES = 4 * 1024 * 1024;

/** Makes sure that a count will start after this call, with one message for many calls. */
function createCountRequests(services: Services): (stream: string) => Promise<void> {
  const coveredUntil = new Map<string, number>();
  return async (stream) => {
    const [nowMs, untilMs = 0] = [Date.now(), coveredUntil.get(stream)];
    if (nowMs < untilMs) return;
    const dueMs = Math.ceil((nowMs + 1) / COUNT_EVERY_MS) * COUNT_EVERY_MS;
    coveredUntil.set(stream, dueMs);
    try {
      await services.use(createTasks).send({ task: 'count', stream }, (dueMs + MARGIN_MS - nowMs) / 1000);
    } catch (error) {
      // The batch is kept, and the next one or the timer has it counted.
      coveredUntil.delete(stream);
      services.log.warn('A task was not queued', { task: 'count', error: toError(error).name });
    }
  };
}

async function layoutOf(plain: Buffer, options: InputOptions): Promise<Layout> {
  const detect = (needsTimes: boolean) =>
    detectLayout(
      plain.subarray(0, HEAD_BYTES),
      { ...options, needsTimes, whole: wholeOf(plain) },
      plain.length <= HEAD_BYTES,
    );
  try {
    return await detect(true);
  } catch (error) {
    // A batch is too small to be refused for its times: its records are counted as untimed, with the reason.
    if (!(error instanceof InvalidInputError)) throw error;
    return detect(false).catch(() => Promise.reject(error));
  }
}

/**
 * Once this resolves, the batch is durable and will be counted, unless it repeats one with its id. It needs the store only
 * to check `rules`.
 */
export async function keepBatch(
  services: Services,
  stream: string,
  { id, rules, ...options }: StreamQuery,
  plain: Buffer,
  layout: Layout,
): Promise<{ isRepeat: boolean }> {
  if (rules) await services.use(createRules).current(rules);
  const sent = id === undefined ? undefined : { id, digest: digest(plain), copy: randomUUID() };
  const header: BatchHeader = { sent, acceptedAtMs: Date.now(), rules, options, layout, bytes: plain.length };
  const file = await services.use(createStreamLog).append(stream, encodeBatch(header, await compress(plain)));
  const [holder] = await Promise.all([
    sent && services.use(createBatchIds).claim(stream, sent, file),
    services.use(createCountRequests)(stream),
  ]);
  if (holder?.digest !== sent?.digest)
    throw new ConflictError(`id: stream "${stream}" has a batch "${id}" with other content`);
  return { isRepeat: holder?.copy !== sent?.copy };
}

async function acceptBody(
  services: Services,
  stream: string,
  { idFrom, ...query }: StreamQuery,
  body: Buffer,
): Promise<StreamReceipt> {
  if (idFrom && query.id !== undefined) throw new InvalidInputError('idFrom: cannot be given together with id');
  const plain = await uncompress(body);
  if (plain.length === 0) throw new InvalidInputError('body: must be log lines or a JSON array, but is empty');
  const { id: _id, rules: _rules, ...options } = query;
  const layout = await layoutOf(plain, { timeZone: services.settings.timeZone, ...options });
  // Reading it now refuses a batch that could never be counted, while the sender still has it.
  const { summary } = await scanBlocks(services, [], cutBlocks([plain], layout, { blockBytes: BLOCK_BYTES }));
  await keepBatch(services, stream, idFrom ? { ...query, id: digest(plain) } : query, plain, layout);
  return {
    accepted: summary.records,
    ...(summary.malformed > 0 && { malformed: summary.malformed }),
    ...(summary.untimed > 0 && { untimed: summary.untimed }),
  };
}

/** A small body can inflate to the largest batch, so only so many are open at once. */
const createBatchGate = () => createGate(BATCHES_AT_ONCE);

/** Takes a batch of log lines or a JSON array, plain or as gzip. */
export const acceptBatch: typeof acceptBody = (services, ...batch) =>
  services.use(createBatchGate)(() => acceptBody(services, ...batch));

/** Takes records that came as values. */
export async function acceptRecords(
  services: Services,
  stream: string,
  query: StreamQuery,
  records: unknown[],
): Promise<void> {
  const { id: _id, rules: _rules, ...options } = query;
  const layout = recordsLayout({ timeZone: services.settings.timeZone, ...options }, records);
  await keepBatch(
    services,
    stream,
    query,
    Buffer.from(records.map((record) => `${JSON.stringify(record)}\n`).join('')),
    layout,
  );
}
