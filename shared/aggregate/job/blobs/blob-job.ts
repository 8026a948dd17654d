import { ConflictError, InvalidInputError } from '../../../base/errors.js';
import type { Phase, Step } from '../../../jobs/kind.js';
import type { Block } from '../../../logs/types.js';
import { layoutWarnings } from '../../../logs/warnings.js';
import type { AggregateJobResult } from '../../schemas.js';
import type { InputHandler } from '../input-handler.js';
import { copyNote } from '../kept/open.js';
import { noteUpload } from '../kept/repeats.js';
import { createOrigins } from '../origins.js';
import { toResult } from '../result.js';
import { applyChunk } from '../results/apply.js';
import { createRules, withoutRebuilds } from '../rules.js';
import { addReports, emptyReport, type ScanReport } from '../scan-report.js';
import { createSourceProblems } from '../sources/problems.js';
import {
  claimNext,
  clientOf,
  containerOf,
  firstPlan,
  isPrivate,
  type Job,
  type Plan,
  recordIdOf,
} from './blob-plan.js';
import type { OpenPass } from './blob-record.js';
import { type ChunkSlot, createChunkSlots } from './chunk-slots.js';
import { readRange } from './chunks.js';
import { closePass, dropPass } from './claims.js';
import { formStartingWith, openCopy } from './copies.js';
import { applyLateLines } from './late-lines.js';
import { type LogBlob, openLogBlob } from './log-blob.js';
import type { Pass } from './pass.js';
import { readStaged, stageBlocks } from './staging.js';

/** `next` and `end` are byte offsets, or numbers of staged blocks. */
interface Cursor extends Pick<Plan, 'endColumns' | 'endStartedAt'> {
  next: number;
  end: number;
  tally: ScanReport;
  /** The pass was dropped or finished before this job came to read it. */
  isGone?: boolean;
  /** Of the lines at the pass's start that go on with an earlier record. */
  missedBy?: string[];
}

const lanesOf = (cuts: number[]): Cursor[] =>
  cuts.slice(1).map((end, lane) => ({ next: cuts[lane] ?? end, end, tally: emptyReport() }));

function phaseOf(plan: Plan): Phase<Plan, Cursor> {
  const pass = plan.open?.pass;
  if (!pass) return { plan, lanes: [] };
  // A log that cannot be cut by range has one lane at first, which stages it.
  return { plan, lanes: lanesOf(pass.cuts ?? [0, 0]), total: pass.to - pass.from, unit: 'bytes' };
}

/** A blob that still holds the pass's bytes: the copy that it was planned on, or else the job's own. */
async function openForPass(job: Job, plan: Plan, { fingerprint }: Pass): Promise<LogBlob | undefined> {
  const client = await clientOf(job, plan);
  const { name = client.name } = fingerprint;
  const planned =
    name !== client.name && (await openCopy(job.services, await containerOf(job, plan), name, fingerprint));
  return planned || formStartingWith(job.services, await openLogBlob(client), fingerprint);
}

async function step(job: Job, plan: Plan, cursor: Cursor, lane: number, slot: ChunkSlot): Promise<Step<Cursor>> {
  const { pass, number } = plan.open as OpenPass;
  async function apply(blocks: Block[]): Promise<ScanReport> {
    const versions = await job.services.use(createRules).load(pass.rules);
    const chunk = { owner: pass.owner, lane, position: cursor.next };
    return addReports(cursor.tally, await applyChunk(job.services, chunk, versions, blocks));
  }
  const movedTo = (next: number, tally: ScanReport) => ({
    cursor: { ...cursor, next, tally },
    done: next >= cursor.end,
    advanced: next - cursor.next,
  });

  if (plan.isStaged) return movedTo(cursor.next + 1, await apply([await readStaged(job, pass, cursor.next, slot)]));
  const blob = await openForPass(job, plan, pass);
  if (blob && pass.cuts && pass.hasLateLines && lane === 0 && !cursor.missedBy) {
    const versions = await job.services.use(createRules).load(pass.rules);
    const { report, missedBy } = await applyLateLines(job.services, blob, pass, versions);
    return { cursor: { ...cursor, missedBy, tally: addReports(cursor.tally, report) }, done: false };
  }
  if (blob && pass.cuts) {
    const { blocks, next } = await readRange(blob, pass, cursor.next, cursor.end, slot);
    return movedTo(next, await apply(blocks));
  }
  const hasChanged = blob?.etag !== pass.fingerprint.etag && !isPrivate(job);
  if (hasChanged && (await job.services.use(createOrigins).isFinished(pass.owner))) {
    return { cursor: { ...cursor, isGone: true }, done: true };
  }
  if (!blob) {
    throw new ConflictError(
      `Blob "${job.message.blob ?? plan.kept}" was overwritten while it was being read. What was read of the old content stays ` +
        'counted, and a job for a rotated copy of it counts the rest. Enqueue the blob again to count the new.',
    );
  }
  const { staged, rest, last } = await stageBlocks(job, blob, pass).catch(async (error: unknown) => {
    // These bytes fail for every worker, before it applies any. Left open, the pass would outlast the blob's repair.
    if (error instanceof InvalidInputError && !isPrivate(job)) {
      await dropPass(job.services, await recordIdOf(job, plan), number);
    }
    throw error;
  });
  const tally = await apply(rest);
  return {
    cursor: { next: 0, end: staged, tally, endColumns: last?.columns, endStartedAt: last?.startedAt },
    done: true,
  };
}

function stagedPhase(plan: Plan, pass: Pass, { end: blocks, endColumns, endStartedAt }: Cursor): Phase<Plan, Cursor> {
  const lanes = Math.min(blocks, pass.maxLanes);
  const cuts = Array.from({ length: lanes + 1 }, (_, lane) => Math.floor((blocks * lane) / lanes));
  const next = { ...plan, isStaged: true, endColumns, endStartedAt };
  return { plan: next, lanes: lanesOf(cuts), total: blocks, unit: 'blocks' };
}

async function afterPass(job: Job, plan: Plan, open: OpenPass, cursors: Cursor[]): Promise<Plan> {
  const { number, pass, followsOverwrite } = open;
  const withLines = (tally: ScanReport, lines: number) => ({ ...tally, summary: { ...tally.summary, lines } });
  const tally = cursors.map((cursor) => cursor.tally).reduce(addReports, withLines(emptyReport(), pass.linesBefore));
  const { size, closing = '' } = pass.fingerprint;
  const end = pass.to + closing.length === size ? size : pass.to;
  const missedBy = pass.hasLateLines ? (cursors[0]?.missedBy ?? pass.rules.map(({ name }) => name)) : undefined;
  const read = {
    bytes: plan.read.bytes + end - pass.from,
    // Each pass numbers its lines from the start of the blob already.
    tally: addReports(withLines(plan.read.tally, 0), tally),
    format: pass.layout.format,
    assumption: layoutWarnings(pass.layout).join('. ') || undefined,
    overwritten: plan.read.overwritten || followsOverwrite,
    lateLines: plan.read.lateLines ?? (missedBy?.length ? { at: pass.from, missedBy } : undefined),
  };
  if (isPrivate(job)) return { ...plan, read, open: undefined };

  const client = await clientOf(job, plan);
  const isOurs = await closePass(job.services, await recordIdOf(job, plan), client, number, {
    lines: tally.summary.lines - (closing.split('\n').length - 1),
    columns: plan.endColumns ?? cursors[0]?.endColumns,
    startedAt: plan.endStartedAt ?? cursors[0]?.endStartedAt,
  });
  const after = isOurs ? { ...plan, read } : plan;
  const hadEveryRule = plan.rules.every(({ id }) => pass.rules.some((rule) => rule.id === id));
  const isAll = hadEveryRule && end >= (plan.readable ?? Infinity) && pass.fingerprint.name === client.name;
  return isAll ? { ...after, open: undefined } : claimNext(job, after);
}

const readingNotes = ({ assumption, overwritten, lateLines }: Plan['read']) => ({
  assumption: assumption && `${assumption}.`,
  overwritten: overwritten
    ? 'The blob was overwritten or rotated since it was last read. Its new content was counted, and the old counts stay.'
    : undefined,
  lateLines:
    lateLines &&
    `The lines at byte ${lateLines.at} go on with a record that was counted before they were appended, as a stack trace can. These rules counted it without them: ${[...new Set(lateLines.missedBy)].join(', ')}.`,
});

async function resultOf(job: Job, plan: Plan): Promise<AggregateJobResult> {
  const { rules, read, readable = 0, size, packedSize = size, copyOf } = plan;
  // Sizes are told in the blob's own bytes, also when it is compressed.
  const asStored = (bytes: number) => (size === 0 ? bytes : Math.round((bytes / size) * packedSize));
  const skippedBytes = rules.length > 0 ? Math.max(0, asStored(readable) - asStored(read.bytes)) : 0;
  const notes = [...(plan.notes ?? [])];
  if (job.message.upload && rules.length > 0) notes.push(...(await noteUpload(job, plan)));
  const ofReading = readingNotes(read);
  notes.push(...Object.values(ofReading).filter((note) => note !== undefined));
  if (plan.source && job.message.blob)
    await job.services.use(createSourceProblems).note(plan.source, job.message.blob, read.tally, ofReading);
  if (copyOf && skippedBytes > 0 && !job.message.isBackfill) {
    const ofBlob = `The blob is a copy of "${copyOf}". What they share is counted once.`;
    notes.push(plan.kept ? await copyNote(job, copyOf, plan.options) : ofBlob);
  }
  return {
    ...(await toResult(job, withoutRebuilds(rules), read.tally, notes)),
    // It is no fault that a blob's own source leaves out the one rule of a backfill.
    ...(job.message.isBackfill && rules.length === 0 && { warnings: [] }),
    format: read.format,
    bytes: asStored(read.bytes),
    skippedBytes,
    pendingBytes: asStored(size - readable),
    overwritten: read.overwritten,
  };
}

/** A blob, a kept log, or a file that was uploaded. */
export const blobJob: InputHandler<Plan, Cursor> = {
  plan: async (job) => phaseOf(await firstPlan(job)),

  step: (job, plan, cursor, lane) =>
    job.services.use(createChunkSlots)((slot) => step(job, plan, cursor, lane, slot), plan.open?.pass.chunkBytes),

  async finish(job, plan, cursors) {
    const { open } = plan;
    const [first] = cursors;
    if (open && !open.pass.cuts && !plan.isStaged && first?.end) return { next: stagedPhase(plan, open.pass, first) };
    let after = plan;
    if (open)
      after = await (cursors.some(({ isGone }) => isGone) ? claimNext(job, plan) : afterPass(job, plan, open, cursors));
    return after.open ? { next: phaseOf(after) } : { result: await resultOf(job, after) };
  },
};
