import type { Services } from '../../../app/services.js';
import { mapLimited } from '../../../base/concurrency.js';
import { digest } from '../../../base/digest.js';
import { HOUR_MS } from '../../../base/time.js';
import { createTurns } from '../../../base/turns.js';
import { layoutWarnings } from '../../../logs/warnings.js';
import { inputBytesWithin } from '../../engine/plan.js';
import { followStream, type StreamNotes } from '../../warnings/stream-notes.js';
import { judgeStream, type Unjudged, withUnjudged } from '../alerts/stream.js';
import { createChunkSlots } from '../blobs/chunk-slots.js';
import { faultsIn, type Problems, problemsWithin, toProblems } from '../problems.js';
import { overflowWarning, RETENTION_WARNING } from '../result.js';
import { type Scanned, scanBlocks } from '../results/additions.js';
import { keepShort } from '../results/compact.js';
import { createOverflows } from '../results/overflows.js';
import { findFoldFaults } from '../results/read.js';
import { createShards, type Shard } from '../results/shards.js';
import { createRules, type RuleVersion } from '../rules.js';
import { type Batch, blocksOf } from './batch.js';
import { createBatchIds } from './ids.js';
import { createStreamLog, type Position } from './log.js';
import { type RuleStarts, withRules } from './rule-starts.js';

/** Of what the rules make of one step's batches. */
const MAX_PARTS_BYTES = 64 * 1024 * 1024;
const MAX_BLOCK_BYTES = 4 * 1024 * 1024;
const MAX_STEP_BYTES = 32 * 1024 * 1024;
/** The shard is rewritten every few seconds, so all but the smallest additions go to blobs. */
const MAX_INLINE_LENGTH = 2048;
const MAX_PENDING = 60;
const TURN_MS = 15_000;
/** Batches are deleted a file at a time. */
const FILE_MS = HOUR_MS;

/** Stored in the stream's own shard, in the same write as what the batches before `next` add to the results. */
export interface StreamState {
  next: Position;
  ruleStarts?: RuleStarts;
  /** Earlier files were those of a deleted stream of this name. */
  firstFile?: number;
  batches: number;
  /** Batches whose id had been used. */
  repeats: number;
  records: number;
  malformed: number;
  untimed: number;
  /** When the last batch that was counted came in. */
  countedThroughMs?: number;
  /** What has been added since thresholds were last judged. */
  unjudged?: Unjudged;
  notes?: StreamNotes;
  problems: Problems;
}

export const shardOfStream = (stream: string): string => `s${digest(stream, 12)}`;

export const stateOf = (shard: Shard | undefined): StreamState =>
  (shard?.stream as StreamState | undefined) ?? {
    next: { file: 0, byte: 0 },
    ...{ batches: 0, repeats: 0, records: 0, malformed: 0, untimed: 0, problems: {} },
  };

/** The first batches that are for the same rules and fit in `maxBytes`; at least one. */
function firstAlike(batches: Batch[], maxBytes: number): Batch[] {
  let bytes = 0;
  const end = batches.findIndex((batch, index) => {
    bytes += batch.bytes;
    return index > 0 && (bytes > maxBytes || String(batch.rules) !== String(batches[0]?.rules));
  });
  return end < 0 ? batches : batches.slice(0, end);
}

const problemsOf = ({ summary, expired, overflowing }: Scanned, versions: RuleVersion[], batches: Batch[]) =>
  toProblems({
    ...faultsIn(summary),
    assumption: batches.map(({ layout }) => layoutWarnings(layout).join('. ')).find(Boolean),
    overflow: overflowing[0] && overflowWarning(overflowing[0]),
    expired: expired > 0 && RETENTION_WARNING,
    noRules: versions.length === 0 && 'No rule was stored for these batches, so nothing was aggregated.',
  });

/** Runs the current rules over the first of `waiting`. Gives what they add, and the state that follows. */
async function scanBatches(services: Services, stream: string, before: StreamState, waiting: Batch[]) {
  const rules = services.use(createRules);
  const names = waiting[0]?.rules;
  const catalog = await rules.snapshot();
  const versions = await rules.load(catalog.refs.filter(({ name }) => names?.includes(name) ?? true));
  const maxBytes = Math.min(
    MAX_STEP_BYTES,
    inputBytesWithin(
      versions.map(({ rule }) => rule),
      MAX_PARTS_BYTES,
    ),
  );
  const taken = firstAlike(waiting, maxBytes);
  const verdicts = await mapLimited(taken, 16, (batch) => services.use(createBatchIds).counts(stream, batch));
  const counted = taken.filter((_, index) => verdicts[index]);
  const blocks = blocksOf(counted, Math.min(maxBytes, MAX_BLOCK_BYTES));
  const scanned = await services.use(createChunkSlots)(() => scanBlocks(services, versions, blocks));
  scanned.overflowing.push(...(await services.use(createOverflows).among(versions, scanned.slices)));
  scanned.summary.ruleErrors.push(...(await findFoldFaults(services, versions, scanned.slices)));
  const after: StreamState = {
    ...before,
    ruleStarts: withRules(before.ruleStarts, catalog, before.next),
    next: { ...before.next, byte: taken.reduce((sum, { storedBytes }) => sum + storedBytes, before.next.byte) },
    batches: before.batches + counted.length,
    repeats: before.repeats + taken.length - counted.length,
    records: before.records + scanned.summary.records,
    malformed: before.malformed + scanned.summary.malformed,
    untimed: before.untimed + scanned.summary.untimed,
    countedThroughMs: taken.at(-1)?.acceptedAtMs,
    unjudged: withUnjudged(before, versions, scanned.slices),
    notes: followStream(before.notes, scanned.summary, { current: catalog.refs, ran: versions }),
    problems: { ...problemsWithin(before.problems, 24 * HOUR_MS), ...problemsOf(scanned, versions, counted) },
  };
  return { slices: scanned.slices, after };
}

const markOf = ({ next, ruleStarts, firstFile }: StreamState) =>
  String([next.file, next.byte, ruleStarts?.nextId, firstFile]);

/** No count, backfill or delete has come between. */
const isAt = (shard: Shard, state: StreamState) => markOf(stateOf(shard)) === markOf(state);

/** Moves a stream on by one write. `hasMore` is false at the end of what was kept when it began. */
async function step(services: Services, stream: string): Promise<{ state: StreamState; hasMore: boolean }> {
  const [shards, log, id] = [services.use(createShards), services.use(createStreamLog), shardOfStream(stream)];
  const before = stateOf(await shards.get(id));
  const { next } = before;
  // A store that has been restored can point at a file that has expired since.
  const file =
    (await log.file(stream, next.file)) ?? (await log.files(stream)).find(({ number }) => number > next.file);
  if (!file) return { state: before, hasMore: false };
  const isInFile = file.number === next.file;
  if (isInFile && !file.isSealed && file.size > 0 && file.createdAtMs < Date.now() - FILE_MS) {
    await log.seal(stream, file.number);
    return { state: before, hasMore: true };
  }
  if (isInFile && next.byte >= file.size && !file.isSealed) return { state: before, hasMore: false };

  const { slices, after } =
    isInFile && next.byte < file.size
      ? await scanBatches(services, stream, before, await log.read(stream, next, file.size))
      : { slices: [], after: { ...before, next: { file: Math.max(next.file + 1, file.number), byte: 0 } } };
  // Of all who read from one position, only the first gets to write.
  const shard = await shards.append(id, slices, MAX_INLINE_LENGTH, async (old) =>
    isAt(old, before) ? { stream: after } : undefined,
  );
  await keepShort(services, shard, MAX_PENDING);
  const state = stateOf(shard);
  return { state, hasMore: file.isSealed || state.next.file !== next.file || state.next.byte < file.size };
}

async function judge(services: Services, stream: string, state: StreamState, hasMore: boolean): Promise<void> {
  if (!state.unjudged) return;
  const warnings = await judgeStream(services, stream, state.unjudged, hasMore ? state.countedThroughMs : undefined);
  const problem = warnings.length > 0 && { thresholds: { text: warnings.slice(0, 3).join(' '), atMs: Date.now() } };
  const judged = { ...state, unjudged: undefined, problems: { ...state.problems, ...problem } };
  await services
    .use(createShards)
    .append(shardOfStream(stream), [], 0, async (old) => (isAt(old, state) ? { stream: judged } : undefined));
}

/** Counts the batches that wait. Returns true when its time ran out first. */
export function countStream(services: Services, stream: string): Promise<boolean> {
  const endMs = Date.now() + TURN_MS;
  return services.use(createTurns)(`stream ${stream}`, async () => {
    for (;;) {
      const { state, hasMore } = await step(services, stream);
      if (hasMore && Date.now() <= endMs) continue;
      await judge(services, stream, state, hasMore);
      return hasMore;
    }
  });
}
