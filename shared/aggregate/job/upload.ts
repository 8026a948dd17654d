import { createHash, type Hash, randomUUID } from 'node:crypto';
import type { Services } from '../../app/services.js';
import { receive } from '../../azure-storage/receive.js';
import { InvalidInputError } from '../../base/errors.js';
import { createJobFiles } from '../../jobs/files.js';
import { createJobs } from '../../jobs/jobs.js';
import type { Job } from '../../jobs/schemas.js';
import type { Chunks } from '../../logs/types.js';
import type { LogsQuery } from '../schemas.js';
import { openLogBlob } from './blobs/log-blob.js';
import { keepForJob } from './kept/open.js';
import { aggregateJob } from './kind.js';
import { inputOptionsOf } from './locate.js';
import { createRules } from './rules.js';

async function* hashed(log: Chunks, hash: Hash): AsyncGenerator<Uint8Array> {
  for await (const piece of log) {
    hash.update(piece);
    yield piece;
  }
}

/** Puts a log among a new job's files and enqueues the job. A log with a name is kept first. */
export async function submitUpload(
  services: Services,
  { id = randomUUID(), label, ...fields }: LogsQuery,
  log: Chunks,
): Promise<Job> {
  const { name, rules } = fields;
  const jobs = services.use(createJobs);
  const fileOf = (file: string) => services.use(createJobFiles).blob(id, file);
  // An unknown rule is refused now, while the sender still has the file.
  if (rules && !(await jobs.find(id))) await services.use(createRules).current(rules);
  // It tells a kept log from another of the same size and the same ends. Storage gives a large blob none by itself.
  const md5 = name === undefined ? undefined : createHash('md5');
  return receive(md5 ? hashed(log, md5) : log, fileOf, async ({ size, digest, saveAs }) => {
    if (size === 0) throw new InvalidInputError('body: must be a log file, but is empty');
    if (!(await jobs.find(id))) {
      const file = await fileOf(digest);
      await saveAs(file);
      if (md5) await file.setHTTPHeaders({ blobContentMD5: md5.digest() });
      if (name !== undefined) {
        const raw = await openLogBlob(file);
        await keepForJob(services, id, { name, raw, digest, options: inputOptionsOf(fields), rules });
      }
    }
    const about = label && name === undefined ? { file: label } : undefined;
    // The digest makes other content under the same id a conflict.
    return jobs.submit(aggregateJob, { upload: digest, ...fields }, { id, about });
  });
}
