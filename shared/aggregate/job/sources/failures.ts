import type { Services } from '../../../app/services.js';
import { mapLimited } from '../../../base/concurrency.js';
import { counted } from '../../../base/counted.js';
import { digest } from '../../../base/digest.js';
import { MINUTE_MS } from '../../../base/time.js';
import { ranOutOfAttempts } from '../../../jobs/back-off.js';
import { createJobRecords, type JobRecord } from '../../../jobs/record.js';
import { type Document, type DocumentType, documents } from '../../../store/documents.js';
import type { StoredSource } from '../../schemas.js';

const MAX_SHOWN = 20;
const MAX_COUNTED = 100;
const MAX_WAIT_MINUTES = 60;

/** A blob of a source whose last job failed. */
export interface Failure {
  /** `container/name`. */
  blob: string;
  job: string;
  error: string;
  /** The job ran out of attempts, so the source tries it again. */
  isPassing: boolean;
  /** Times that the source has come back to it, and when it next will. */
  visits: number;
  dueAtMs: number;
}

const failureType: DocumentType<Failure, { id: string; source: string }> = {
  name: 'source-failure',
  formatVersion: 1,
  partitionKey: ['failures-', ['prop', 'source']],
};

export interface Failures {
  note(source: string, blob: string, job: JobRecord): Promise<void>;
  page(source: string, after: string | undefined, limit: number): Promise<Document<Failure>[]>;
  /** Doubles the wait until the next visit. */
  postpone(failure: Document<Failure>): Promise<void>;
  /** Does nothing if the blob has failed again since `failure` was read. */
  clear(failure: Document<Failure>): Promise<void>;
  clearAll(source: string): Promise<void>;
  describe(source: string): Promise<Pick<StoredSource, 'failing' | 'failures' | 'error'>>;
}

/** Failed jobs report here, so that a poll does not have to ask after every job that it started. */
export function createFailures(services: Services): Failures {
  const failures = documents(services.store, failureType);

  const self: Failures = {
    async note(source, blob, job) {
      const latest = { blob, job: job.id, error: job.error?.slice(0, 500) ?? '', isPassing: ranOutOfAttempts(job) };
      await failures.update({ id: digest(blob), source: digest(source) }, (old) => ({
        ...(old?.job === job.id ? old : { visits: 0, dueAtMs: 0 }),
        ...latest,
      }));
    },
    page: (source, after, limit) => failures.list({ source: digest(source) }, { after, limit }),
    async postpone(failure) {
      const { visits } = failure.value;
      const dueAtMs = Date.now() + Math.min(2 ** visits, MAX_WAIT_MINUTES) * MINUTE_MS;
      await failures.replace(failure, { ...failure.value, visits: visits + 1, dueAtMs });
    },
    clear: async (failure) => void (await failures.delete(failure, failure.etag)),
    async clearAll(source) {
      for (let page = await self.page(source, undefined, 100); page.length > 0; ) {
        await mapLimited(page, 8, self.clear);
        page = await self.page(source, page.at(-1)?.id, 100);
      }
    },
    async describe(source) {
      const noted = await self.page(source, undefined, MAX_COUNTED);
      const jobs = await mapLimited(noted, 16, ({ value }) => services.use(createJobRecords).find(value.job));
      const open = noted.filter((_, index) => jobs[index]?.status !== 'succeeded').map(({ value }) => value);
      const [first] = open;
      if (!first) return {};
      const count = `${noted.length === MAX_COUNTED ? 'At least ' : ''}${counted(open.length, 'blob')}`;
      return {
        error: `${count} could not be read, such as "${first.blob}": ${first.error}`,
        failing: open.length,
        failures: open.slice(0, MAX_SHOWN).map(({ blob, job, error, isPassing, dueAtMs }) => {
          const retryAt = isPassing ? new Date(Math.max(dueAtMs, Date.now())).toISOString() : undefined;
          return { blob, job, error, retryAt };
        }),
      };
    },
  };
  return self;
}
