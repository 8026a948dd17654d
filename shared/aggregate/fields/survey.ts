import { builtFile } from '../../base/built.js';
import type { DetectOptions } from '../../logs/detect/layout.js';
import type { Chunks, Layout } from '../../logs/types.js';
import { layoutWarnings } from '../../logs/warnings.js';
import { createWorkerPool } from '../../threads/worker-pool.js';
import { addSummaries, emptySummary } from '../engine/summary.js';
import { describeFields, MAX_LISTED_FIELDS } from './meaning.js';
import { type OpenLog, withOpenLog } from './open.js';
import type { LogFields } from './schemas.js';
import { suggestRules } from './suggest.js';
import type { Survey, surveyBlock } from './survey-block.js';
import { addTally, emptyTally } from './tally.js';

const BLOCK_BYTES = 1024 * 1024;
/** Tallying a record takes several times as long as reading it, so past this much text only some are tallied. */
const UNSAMPLED_BYTES = 8 * BLOCK_BYTES;
const SAMPLED_ONE_IN = 32;

export interface Surveyor {
  /** Reads a log to its end, or until `maxBytes` of its text have been read. */
  describe(chunks: Chunks, options: DetectOptions, maxBytes?: number): Promise<LogFields>;
  close(): Promise<void>;
}

function addSurvey(total: Survey, added: Survey): void {
  total.summary = addSummaries(total.summary, added.summary);
  total.fromMs = Math.min(total.fromMs, added.fromMs);
  total.toMs = Math.max(total.toMs, added.toMs);
  addTally(total.tally, added.tally);
}

function report({ summary, fromMs, toMs, tally }: Survey, layout: Layout, wholeLog: boolean): LogFields {
  const { records, malformed, untimed, samples } = summary;
  const known = describeFields(tally, layout);
  const hasMore = tally.hasMorePaths || tally.fields.size > known.length;
  const tooMany = `The log has more than ${MAX_LISTED_FIELDS} different fields, perhaps because some keys are ids. Only the most common are listed, and the shares of the rare ones may be too low`;
  return {
    format: layout.format,
    records,
    malformed,
    untimed,
    ...(fromMs <= toMs && { from: new Date(fromMs).toISOString(), to: new Date(toMs).toISOString() }),
    wholeLog,
    sampled: tally.sampled,
    fields: known.map(({ tally: _, ...field }) => field),
    suggestedRules: records > 0 ? suggestRules(known, toMs - fromMs) : {},
    samples,
    warnings: [...layoutWarnings(layout), ...(hasMore ? [tooMany] : [])],
  };
}

/** Threads start when they are first needed, and do not keep the process alive while they are idle. */
export function createSurveyor({ threads }: { threads: number }): Surveyor {
  const pool = createWorkerPool<{ surveyBlock: typeof surveyBlock }>({
    file: builtFile('shared/aggregate/fields/survey-worker.js'),
    size: threads,
    resourceLimits: { maxYoungGenerationSizeMb: 24 },
  });

  async function survey(log: OpenLog, maxBytes: number): Promise<LogFields> {
    const total: Survey = { summary: emptySummary(), fromMs: Infinity, toMs: -Infinity, tally: emptyTally() };
    const pending: Promise<Survey>[] = [];
    let [bytesRead, wholeLog] = [0, true];
    for await (const { layout, bytes } of log.blocks) {
      wholeLog = bytesRead < maxBytes;
      if (!wholeLog) break;
      const every = bytesRead < UNSAMPLED_BYTES ? 1 : SAMPLED_ONE_IN;
      bytesRead += bytes.length;
      const copy = new Uint8Array(bytes);
      const call = pool.call('surveyBlock', [{ layout, bytes: copy }, every], { transfer: [copy.buffer] });
      // Its failure is thrown when its turn comes.
      call.catch(() => {});
      if (pending.push(call) > threads) addSurvey(total, await (pending.shift() as Promise<Survey>));
    }
    for (const call of pending) addSurvey(total, await call);
    const found = report(total, log.layout, wholeLog);
    if (!log.timeFault) return found;
    // No rule can run on it as it is, but its fields show which one to name as the time.
    const samples = { ...found.samples, untimed: [] };
    return { ...found, suggestedRules: {}, samples, warnings: [log.timeFault, ...found.warnings] };
  }

  return {
    describe: (chunks, options, maxBytes = Infinity) =>
      withOpenLog(chunks, options, BLOCK_BYTES, (log) => survey(log, maxBytes)),
    close: () => pool.close(),
  };
}
