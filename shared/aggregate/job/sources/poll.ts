import { randomUUID } from 'node:crypto';
import type { Services } from '../../../app/services.js';
import { mapLimited } from '../../../base/concurrency.js';
import { digestJson } from '../../../base/digest.js';
import { toError } from '../../../base/errors.js';
import { MINUTE_MS } from '../../../base/time.js';
import { createJobs } from '../../../jobs/jobs.js';
import { documents } from '../../../store/documents.js';
import type { Source } from '../../schemas.js';
import { isCounted } from '../blobs/claims.js';
import { IDLE_AFTER_MS } from '../blobs/extent.js';
import { aggregateJob } from '../kind.js';
import { createRules, type RuleRef } from '../rules.js';
import { createBacklog, type Started } from './backlog.js';
import { readHandled, writeHandled } from './handled.js';
import { listLogs } from './listing.js';
import { revisitFailures } from './retry.js';
import { createSources, type PollState, pollStateType } from './sources.js';

const PAGE_SIZE = 1000;
/** Long enough to come back for a last line that was never ended, and to forgive clocks. */
const LOOK_BACK_MS = IDLE_AFTER_MS + 25 * MINUTE_MS;
/** A worker whose clock is a little behind must take the blob for idle too. */
const SURELY_IDLE_MS = IDLE_AFTER_MS + 2 * MINUTE_MS;

interface Poll {
  name: string;
  source: Source;
  rules: RuleRef[];
  /** The jobs that this poll has started. */
  started: Started[];
}

/** Enqueues the blobs that changed since the last listing, and returns how far it came. */
async function enqueueChanged(
  services: Services,
  poll: Poll,
  state: PollState,
  deadlineMs: number,
): Promise<PollState> {
  const { source, rules } = poll;
  const container = await services.storage.container(source.container, source.account);
  const sinceMs = (state.listedAtMs ?? -Infinity) - LOOK_BACK_MS;
  const beganAtMs = state.partial?.beganAtMs ?? Date.now();
  const ruleIds = rules.map((rule) => rule.id);
  const before = await readHandled(services, poll.name);
  const handled = new Set<string>();

  let marker = state.partial?.marker;
  do {
    const page = await listLogs(container, source.prefix, marker, PAGE_SIZE);
    const changed = page.blobs.filter(({ properties }) => properties.lastModified.getTime() >= sinceMs);
    await mapLimited(changed, 8, async ({ name, properties }) => {
      const message = { blob: `${source.container}/${name}`, account: source.account };
      const modifiedAtMs = properties.lastModified.getTime();
      const isIdle = properties.blobType === 'AppendBlob' && modifiedAtMs < Date.now() - SURELY_IDLE_MS;
      // One job for each state of a blob, so that one that fails or is slow is not enqueued again every minute.
      const id = `poll-${digestJson([message, properties.etag, isIdle, state.sourceDigest, ruleIds])}`;
      const mark = digestJson([id, state.epoch]).slice(0, 16);
      if (!before.has(mark) && !(await isCounted(services, container.getBlobClient(name), properties, rules))) {
        await services.use(createJobs).submit(aggregateJob, message, { id });
        // What was there before the source, or before a new rule, has not been waiting since it was written.
        poll.started.push({
          job: id,
          blob: message.blob,
          sinceMs: Math.max(modifiedAtMs, state.listedAtMs ?? beganAtMs),
        });
      }
      if (modifiedAtMs >= beganAtMs - LOOK_BACK_MS) handled.add(mark);
    });
    ({ marker } = page);
  } while (marker !== undefined && Date.now() <= deadlineMs);

  // Only a whole listing shows which marks are of no more use.
  const isWhole = marker === undefined && !state.partial;
  const kept = isWhole ? handled : new Set([...[...before].filter((mark) => !handled.has(mark)), ...handled]);
  if ([...handled].some((mark) => !before.has(mark))) await writeHandled(services, poll.name, kept);
  return marker === undefined
    ? { ...state, listedAtMs: beganAtMs, partial: undefined }
    : { ...state, partial: { marker, beganAtMs } };
}

/** Follows one source for about `budgetMs`; a longer listing goes on at the next call. A failure shows on the source. */
export async function pollSource(services: Services, name: string, source: Source, budgetMs: number): Promise<void> {
  const polls = documents(services.store, pollStateType);
  const sourceDigest = digestJson(source);
  const old = (await polls.get({ id: name }))?.value;
  let state: PollState = {
    epoch: randomUUID(),
    ...(old?.sourceDigest === sourceDigest && old),
    sourceDigest,
    polledAtMs: Date.now(),
    error: undefined,
  };
  try {
    const rules = await services.use(createRules).counting(source.rules);
    if (rules.length === 0) state.error = 'No rules are stored yet';
    else {
      const poll: Poll = { name, source, rules, started: [] };
      state = await enqueueChanged(services, poll, state, Date.now() + budgetMs).finally(() =>
        services.use(createBacklog).add(name, poll.started),
      );
      const enqueued = new Map(poll.started.map(({ blob, job }) => [blob, job]));
      state.failuresAfter = await revisitFailures(services, poll, enqueued, state.failuresAfter);
    }
  } catch (error) {
    services.log.warn('Source could not be polled', { source: name });
    state.error = toError(error).message.split('\n', 1)[0];
  }
  await polls.put({ id: name }, state);
}

export async function pollSources(services: Services): Promise<void> {
  const sources = await services.use(createSources).all();
  await mapLimited(sources, 4, ({ name, value }) => pollSource(services, name, value, MINUTE_MS / sources.length));
}
