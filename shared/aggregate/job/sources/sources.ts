import type { Services } from '../../../app/services.js';
import { mapLimited } from '../../../base/concurrency.js';
import { digestJson } from '../../../base/digest.js';
import type { Page } from '../../../base/validate.js';
import { type DocumentType, documents } from '../../../store/documents.js';
import { named } from '../../../store/named.js';
import { uniqueIndex } from '../../../store/unique.js';
import type { Source, StoredSource } from '../../schemas.js';
import { createNotKept } from '../backfill/not-kept.js';
import { optionsWarning } from '../kept/keep.js';
import { inputOptionsOf } from '../locate.js';
import { createRules } from '../rules.js';
import { createBacklog } from './backlog.js';
import { createFailures } from './failures.js';
import { deleteHandled } from './handled.js';
import { createPlaces, type Places, placeOf } from './places.js';
import { createSourceProblems } from './problems.js';

/** How far the timer has come with a source. */
export interface PollState {
  /** Of the source that this state is for; a changed source starts afresh. */
  sourceDigest: string;
  /** When the last complete listing began. */
  listedAtMs?: number;
  /** A listing that ran out of time. */
  partial?: { marker: string; beganAtMs: number };
  /** Goes into the marks of handled blobs, so that marks from before a reset of the store do not count. */
  epoch?: string;
  /** Where the next page of failed blobs starts. */
  failuresAfter?: string;
  polledAtMs: number;
  error?: string;
}

const sourceType: DocumentType<Source> = { name: 'source', formatVersion: 1 };
export const pollStateType: DocumentType<PollState> = { name: 'source-poll', formatVersion: 1 };

export interface Sources {
  /** Gives warnings. */
  put(name: string, source: Source): Promise<string[]>;
  get(name: string): Promise<StoredSource>;
  delete(name: string): Promise<void>;
  list(page: { limit?: number; continuation?: string }): Promise<Page<StoredSource>>;
  all(): Promise<{ name: string; value: Source }[]>;
  covering: Places['covering'];
}

export function createSources(services: Services): Sources {
  const sources = named(services.store, sourceType);
  const polls = documents(services.store, pollStateType);
  // Two sources on one place would leave it open whose format applies.
  const owners = uniqueIndex(services.store, 'source prefix');
  const places = createPlaces(services.store, sources);
  const all = async () => (await sources.list()).items;

  async function describe(name: string, source: Source): Promise<StoredSource> {
    const poll = (await polls.get({ id: name }))?.value;
    const failed = await services.use(createFailures).describe(name);
    const polledAt = poll && new Date(poll.polledAtMs).toISOString();
    const { blobs, sinceMs = Infinity } = await services.use(createBacklog).describe(name);
    const lagSeconds = Math.max(0, Date.now() - Math.min(sinceMs, poll?.partial?.beganAtMs ?? Infinity)) / 1000;
    const lag = { waitingBlobs: blobs, lagSeconds, ...(poll?.partial && { isListing: true }) };
    const warnings = await services.use(createSourceProblems).warnings(name);
    const troubles = { ...failed, error: poll?.error ?? failed.error, ...(warnings.length > 0 && { warnings }) };
    return { name, ...source, polledAt, ...lag, ...troubles };
  }

  /** A rebuild will not find the blobs that a source no longer follows. */
  async function noteLeft({ rules: names }: Source): Promise<void> {
    const rules = (await services.use(createRules).counting()).filter(({ name }) => names?.includes(name) ?? true);
    await services.use(createNotKept).note('sources', rules);
  }

  return {
    all,
    async put(name, source) {
      // Both refuse what is not there: an account with no setting, and an unknown rule.
      await services.storage.container(source.container, source.account);
      await services.use(createRules).current(source.rules);
      const old = await sources.find(name);
      await owners.claim(placeOf(source), name);
      if (old && !placeOf(old).startsWith(placeOf(source))) await noteLeft(old);
      await places.add(name, source);
      await sources.put(name, source);
      await places.tidy(name);
      if (old && placeOf(old) !== placeOf(source)) await owners.release(placeOf(old), name);
      // What was wrong with the old source may be mended in the new.
      if (!old || digestJson(old) !== digestJson(source)) await services.use(createSourceProblems).clear(name);
      const isReadOtherwise = old && digestJson(inputOptionsOf(old)) !== digestJson(inputOptionsOf(source));
      return isReadOtherwise ? [optionsWarning(`source "${name}"`)] : [];
    },
    get: async (name) => describe(name, await sources.get(name)),
    async delete(name) {
      const source = await sources.get(name);
      await noteLeft(source);
      await sources.delete(name);
      await owners.release(placeOf(source), name);
      await places.tidy(name);
      await polls.delete({ id: name });
      await services.use(createFailures).clearAll(name);
      await services.use(createBacklog).delete(name);
      await services.use(createSourceProblems).clear(name);
      await deleteHandled(services, name);
    },
    async list(page) {
      const { items, continuation } = await sources.list(page);
      return { items: await mapLimited(items, 16, ({ name, value }) => describe(name, value)), continuation };
    },
    covering: places.covering,
  };
}
