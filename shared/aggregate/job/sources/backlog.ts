import type { Services } from '../../../app/services.js';
import { mapLimited } from '../../../base/concurrency.js';
import { digest } from '../../../base/digest.js';
import { createJobRecords } from '../../../jobs/record.js';
import { hasEnded } from '../../../jobs/schemas.js';
import { type DocumentType, documents } from '../../../store/documents.js';

/** Each costs a read whenever the source is shown. */
const MAX_ENTRIES = 100;

/** A job that a poll has started. */
export interface Started {
  job: string;
  blob: string;
  /** Since when the blob has had something to read. */
  sinceMs: number;
}

/** In a long backlog one job stands for the `blobs` that were enqueued just before it. `blob` is a digest. */
type Entry = Started & { blobs: number };

const backlogType: DocumentType<Entry[]> = { name: 'source-backlog', formatVersion: 1 };

/** Joins neighbours into entries of about one size, until there are few enough. */
function thinned(entries: Entry[]): Entry[] {
  if (entries.length <= MAX_ENTRIES) return entries;
  const size = (2 * entries.reduce((sum, { blobs }) => sum + blobs, 0)) / (MAX_ENTRIES - 1);
  const joined: Entry[] = [];
  for (const entry of entries) {
    const last = joined.at(-1);
    if (!last || last.blobs + entry.blobs > size) joined.push({ ...entry });
    else
      Object.assign(last, entry, { blobs: last.blobs + entry.blobs, sinceMs: Math.min(last.sinceMs, entry.sinceMs) });
  }
  return joined;
}

export interface Backlog {
  add(source: string, started: Started[]): Promise<void>;
  /** `sinceMs` is that of the blob that has waited longest. */
  describe(source: string): Promise<{ blobs: number; sinceMs?: number }>;
  delete(source: string): Promise<void>;
}

/** The jobs of each source that may not have ended. Workers pay nothing for it, and nor does a poll that finds nothing. */
export function createBacklog(services: Services): Backlog {
  const backlogs = documents(services.store, backlogType);

  async function stillWaiting(entries: Entry[] = []): Promise<Entry[]> {
    const jobs = await mapLimited(entries, 16, ({ job }) => services.use(createJobRecords).find(job));
    return entries.filter((_, index) => jobs[index] && !hasEnded(jobs[index].status));
  }

  return {
    async add(source, started) {
      if (started.length === 0) return;
      await backlogs.update({ id: source }, async (old) => {
        const waiting = await stillWaiting(old);
        const known = new Set(waiting.map(({ job }) => job));
        const added = started.filter(({ job }) => !known.has(job));
        return thinned([...waiting, ...added.map((each) => ({ ...each, blob: digest(each.blob, 12), blobs: 1 }))]);
      });
    },
    async describe(source) {
      const stored = await backlogs.get({ id: source });
      const waiting = await stillWaiting(stored?.value);
      // Spares the next reader those reads. If a poll has written meanwhile, it has done the same.
      if (stored && waiting.length < stored.value.length) await backlogs.replace(stored, waiting);
      if (waiting.length === 0) return { blobs: 0 };
      // A blob that grows has a job for each size.
      const byBlob = new Map(waiting.map(({ blob, blobs }) => [blob, blobs]));
      return {
        blobs: [...byBlob.values()].reduce((sum, blobs) => sum + blobs),
        sinceMs: Math.min(...waiting.map(({ sinceMs }) => sinceMs)),
      };
    },
    delete: async (source) => void (await backlogs.delete({ id: source })),
  };
}
