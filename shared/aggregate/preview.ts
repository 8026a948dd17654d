import { Readable } from 'node:stream';
import type { z } from 'zod';
import { LimitError } from '../base/errors.js';
import { openLog } from '../logs/blocks.js';
import { type DetectOptions, recordsLayout } from '../logs/detect/layout.js';
import { wholeOf } from '../logs/detect/options.js';
import { type Contents, readContents } from '../logs/detect/sample.js';
import { createTimeReader, type TimeReader } from '../logs/time/reader.js';
import type { Block, Layout } from '../logs/types.js';
import { hasDerivedTime, timeFieldsOfRule } from './derive/derivations.js';
import { MAX_PREVIEW_RECORDS, type Preview, type previewRequestSchema } from './preview-schemas.js';
import { ReadingRun } from './reading/reading-run.js';
import type { Rule } from './rule.js';
import type { Aggregator, Verdict } from './types.js';

const RULE_NAME = 'preview';
/** A preview has no pages. */
const MAX_FILLED_ROWS = 10_000;
/** Records are sent back in the answer, and writing JSON recurses. */
const MAX_DEPTH = 200;

type Request = z.output<typeof previewRequestSchema>;
type Line = Preview['lines'][number];

function checkDepth(value: unknown, depth = 0): void {
  if (typeof value !== 'object' || value === null) return;
  if (depth > MAX_DEPTH) throw new LimitError(`A record is nested more than ${MAX_DEPTH} deep, the limit of a preview`);
  for (const child of Object.values(value)) checkDepth(child, depth + 1);
}

async function cutSample({
  rule,
  lines = '',
  records,
  ...given
}: Request): Promise<{ layout: Layout; blocks: Block[] }> {
  const options: DetectOptions = { ...given, ruleTimeFields: timeFieldsOfRule(rule) };
  if (records) {
    checkDepth(records, -1);
    const layout = recordsLayout(options, records);
    const bytes = new TextEncoder().encode(records.map((record) => `${JSON.stringify(record)}\n`).join(''));
    return { layout, blocks: [{ layout, bytes }] };
  }
  const bytes = Buffer.from(typeof lines === 'string' ? lines : lines.join('\n'));
  const log = await openLog([bytes], { ...options, whole: wholeOf(bytes) }, { blockBytes: bytes.length + 1 });
  const blocks: Block[] = [];
  for await (const block of log.blocks) blocks.push(block);
  return { layout: log.layout, blocks };
}

function describe(
  { line, record }: Contents['records'][number],
  verdict: Verdict,
  rule: Rule,
  readTime: TimeReader,
): Line {
  const timed = hasDerivedTime(rule) ? { [rule.timeField as string]: verdict.timeValue } : record;
  const ms = readTime(timed);
  if (ms === undefined) return { line, outcome: 'untimed', reason: readTime.explain(timed), record };
  const time = new Date(ms).toISOString();
  const { matched, rejectedBy, error } = verdict;
  if (matched) return { line, outcome: 'matched', time, record };
  if (!rejectedBy) return { line, outcome: 'error', reason: error, time, record };
  const found = rejectedBy.found === undefined ? '' : `; found ${JSON.stringify(rejectedBy.found)}`;
  const reason = `does not meet ${JSON.stringify(rejectedBy.condition)}${found}`;
  return { line, outcome: 'rejected', reason, rejectedBy, time, record };
}

/**
 * Runs a draft rule on a sample just as a job would, stores nothing, and says what became of each record. `logZone` is
 * that of the sample's times unless the request names one. As in the app, it has no bearing on steps.
 */
export async function preview(aggregator: Aggregator, request: Request, logZone?: string): Promise<Preview> {
  const { rule } = request;
  await aggregator.check(rule);
  const run = new ReadingRun(aggregator, { [RULE_NAME]: rule }, 1);
  await run.readAs(RULE_NAME, request, MAX_FILLED_ROWS);
  const { layout, blocks } = await cutSample({ timeZone: logZone, ...request });
  const { records, malformed } = await readContents(blocks);
  const count = records.length + malformed.length;
  if (count > MAX_PREVIEW_RECORDS) {
    throw new LimitError(`lines: hold ${count} records; the limit of a preview is ${MAX_PREVIEW_RECORDS}`);
  }
  const values = records.map(({ record }) => record);
  checkDepth(values, -1);

  const verdicts = await aggregator.explain(rule, values);
  await run.add(Readable.from(blocks));
  const { aggregates, findings, ruleErrors, warnings } = await run.result();

  const readTime = createTimeReader(layout, rule.timeField);
  const lines = [
    ...records.map((found, index) => {
      const verdict = verdicts[index] as Verdict;
      return { ...describe(found, verdict, rule, readTime), ...(verdict.derived && { derived: verdict.derived }) };
    }),
    ...malformed.map(({ line, text, reason }): Line => ({ line, outcome: 'malformed', reason, text })),
  ].sort((a, b) => a.line - b.line);
  const countOf = (outcome: Line['outcome']) => lines.filter((line) => line.outcome === outcome).length;
  return {
    format: layout.format,
    records: records.length,
    matched: countOf('matched'),
    malformed: malformed.length,
    untimed: countOf('untimed'),
    lines,
    buckets: aggregates[RULE_NAME] ?? [],
    findings,
    ruleErrors,
    warnings,
  };
}
