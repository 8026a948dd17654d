import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import type { Services } from '../app/services.js';
import { ConflictError, NotFoundError } from '../base/errors.js';
import { MINUTE_MS } from '../base/time.js';
import { type Page, validate } from '../base/validate.js';
import { announceEnd } from './announce.js';
import { ranOutOfAttempts } from './back-off.js';
import { checkMessage, draftJob, readMessage, recordJob } from './intake.js';
import type { JobKind } from './kind.js';
import { createJobListing } from './listing.js';
import { queueOf, workFor, wrapWork } from './messages.js';
import { createJobRecords, type JobRecord, requeued, toJob } from './record.js';
import { hasEnded, type Job, type JobQuery, jobIdSchema } from './schemas.js';

/** Longer than the runtime hides a crashed worker's message, so a job this quiet has lost its message. */
const STALLED_AFTER_MS = 15 * MINUTE_MS;

export interface Jobs {
  /** Validates, records and enqueues. The same id again gives the same job, or a conflict if the message differs. */
  submit<Message>(
    kind: JobKind<Message>,
    message: unknown,
    options?: { id?: unknown; delaySeconds?: number; about?: Record<string, string> | undefined },
  ): Promise<Job>;
  /** Without the message. */
  find(id: string): Promise<Job | undefined>;
  get(id: string): Promise<Job>;
  list(query: JobQuery): Promise<Page<Job>>;
  retry(id: string): Promise<Job>;
  cancel(id: string): Promise<Job>;
}

export function createJobs(services: Services): Jobs {
  const records = services.use(createJobRecords);

  const enqueue = (job: JobRecord, delaySeconds?: number) =>
    services.storage.send(queueOf(job.type), wrapWork(workFor(job)), delaySeconds);

  function found(id: string, job: JobRecord | undefined): JobRecord {
    if (!job) throw new NotFoundError(`There is no job "${id}". A queue message becomes one when a worker takes it.`);
    return job;
  }

  return {
    async submit(kind, message, options = {}) {
      const { id = randomUUID() } = validate(z.object({ id: jobIdSchema.optional() }), { id: options.id });
      checkMessage(kind, message);
      const draft = { ...draftJob(kind.type, id, message), ...(options.about && { about: options.about }) };
      let job = (await records.find(id)) ?? (await recordJob(services, draft));
      if (job.contentDigest !== draft.contentDigest)
        throw new ConflictError(`id: job "${id}" exists with other content`);
      if (ranOutOfAttempts(job)) job = await records.resume(job);
      // Also on a repeat: the first attempt may have stopped between recording and enqueueing.
      if (job.status === 'queued') await enqueue(job, options.delaySeconds);
      return toJob(job);
    },
    async find(id) {
      const job = await records.find(id);
      return job && toJob(job);
    },
    async get(id) {
      const job = found(id, await records.find(id));
      const showsMessage = job.status === 'failed' || job.status === 'cancelled';
      return { ...toJob(job), message: showsMessage ? await readMessage(services, job) : undefined };
    },
    list: (query) => services.use(createJobListing).list(query),
    async retry(id) {
      const changed = await records.change(id, (job) => {
        const { status, updatedAtMs } = job;
        if (status === 'succeeded' || (status === 'running' && updatedAtMs > Date.now() - STALLED_AFTER_MS)) {
          throw new ConflictError(`Job "${id}" is ${status}; only a failed, cancelled or stalled job can be retried`);
        }
        return requeued(job);
      });
      const job = found(id, changed);
      await enqueue(job);
      return toJob(job);
    },
    async cancel(id) {
      const job = found(
        id,
        await records.change(id, ({ status }) => (hasEnded(status) ? undefined : { status: 'cancelled' })),
      );
      if (job.status !== 'cancelled') throw new ConflictError(`Job "${id}" has already ${job.status}`);
      // Should this fail, the worker that takes the job's message announces it.
      await announceEnd(services, job).catch(() => undefined);
      return toJob(job);
    },
  };
}
