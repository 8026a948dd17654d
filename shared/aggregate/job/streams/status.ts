import type { Services } from '../../../app/services.js';
import { mapLimited } from '../../../base/concurrency.js';
import { NotFoundError } from '../../../base/errors.js';
import type { Page } from '../../../base/validate.js';
import type { StreamStatus } from '../../schemas.js';
import { fieldWarnings } from '../../warnings/wording.js';
import { problemWarnings } from '../problems.js';
import { createShards } from '../results/shards.js';
import { shardOfStream, stateOf } from './count.js';
import { createStreamLog, type StreamFile } from './log.js';

const toIso = (timeMs: number | undefined) => (timeMs === undefined ? undefined : new Date(timeMs).toISOString());

/** Throws a NotFoundError if there are none. */
export async function filesOf(services: Services, name: string): Promise<StreamFile[]> {
  const files = await services.use(createStreamLog).files(name);
  if (files.length === 0) throw new NotFoundError(`There is no stream named "${name}"; its first batch makes it`);
  return files;
}

export async function streamStatus(services: Services, name: string): Promise<StreamStatus> {
  const log = services.use(createStreamLog);
  const shard = await services.use(createShards).get(shardOfStream(name));
  const { next, countedThroughMs, problems, notes, batches, repeats, records, malformed, untimed } = stateOf(shard);
  const files = await filesOf(services, name);

  const waiting = files
    .map(({ number, size }) => ({ file: number, byte: number === next.file ? next.byte : 0, size }))
    .filter(({ file, byte, size }) => file >= next.file && byte < size);
  const [oldest] = waiting[0] ? await log.read(name, waiting[0], waiting[0].size) : [];
  return {
    name,
    ...{ batches, repeats, records, malformed, untimed },
    lagSeconds: oldest ? Math.max(0, Date.now() - oldest.acceptedAtMs) / 1000 : 0,
    waitingBytes: waiting.reduce((sum, { byte, size }) => sum + size - byte, 0),
    keptBytes: files.reduce((sum, { size }) => sum + size, 0),
    countedThrough: toIso(countedThroughMs),
    warnings: [...problemWarnings(problems), ...fieldWarnings(notes?.fields)],
  };
}

export async function listStreams(
  services: Services,
  { limit, continuation = '' }: { limit: number; continuation?: string },
): Promise<Page<StreamStatus>> {
  const rest = (await services.use(createStreamLog).names()).filter((name) => name > continuation);
  const items = await mapLimited(rest.slice(0, limit), 8, (name) => streamStatus(services, name));
  return { items, continuation: rest.length > limit ? items.at(-1)?.name : undefined };
}
