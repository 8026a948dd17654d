import { counted } from '../../base/counted.js';
import { UserCodeError } from '../../base/errors.js';
import type { Block } from '../../logs/types.js';
import type { Tools } from '../tools.js';
import type { Notes } from '../types.js';
import { perFile } from './content.js';
import type { Fault, Rewrite, Rewritten } from './records-worker.js';
import type { OptionsOf } from './schemas.js';

const BLOCK_BYTES = 256 * 1024;
const BLOCKS_AT_ONCE = 4;
/** Hundreds of times what a sound filter or pattern needs for a block. */
const BLOCK_DEADLINE_MS = 5000;
const [NEWLINE, RETURN] = [0x0a, 0x0d];

type Totals = Omit<Rewritten, 'bytes'>;
type LogOptions = Pick<OptionsOf<'filter'>, 'input' | 'malformed'>;

const deadlineError = () =>
  new UserCodeError(
    `took over ${BLOCK_DEADLINE_MS / 1000} s on one block of records. Look for a repeat inside a repeat, such as (a+)+`,
    { details: { limit: 'time' } },
  );

/** Gives each block and whether it is the last. */
async function* withEnd(blocks: AsyncIterable<Block>): AsyncGenerator<[Block, boolean]> {
  let held: Block | undefined;
  for await (const { layout, bytes } of blocks) {
    if (held) yield [held, false];
    // A copy, because sending a view sends all the memory behind it.
    held = { layout, bytes: new Uint8Array(bytes) };
  }
  if (held) yield [held, true];
}

async function* rewriteBlocks(blocks: AsyncIterable<Block>, rewriteOf: (isLast: boolean) => Rewrite, tools: Tools) {
  const options = { background: true, deadlineMs: BLOCK_DEADLINE_MS, deadlineError };
  const underWay: Promise<Rewritten | Fault>[] = [];
  const totals: Totals = { lines: 0, counts: [], unreadable: 0, leftOutLast: false };

  async function takeOldest(): Promise<Uint8Array> {
    const result = await (underWay.shift() as Promise<Rewritten | Fault>);
    if ('fault' in result) {
      const line = totals.lines + result.line;
      throw new UserCodeError(`line ${line} ${result.fault}`, { details: { line } });
    }
    totals.lines += result.lines;
    totals.unreadable += result.unreadable;
    totals.leftOutLast ||= result.leftOutLast;
    totals.counts = result.counts.map((count, rule) => count + (totals.counts[rule] ?? 0));
    return result.bytes;
  }

  for await (const [block, isLast] of withEnd(blocks)) {
    const call = tools.records().call('rewrite', [block, rewriteOf(isLast)], options);
    // Its failure is seen when its turn comes, or not at all if an earlier block fails.
    call.catch(() => {});
    if (underWay.push(call) === BLOCKS_AT_ONCE) yield await takeOldest();
  }
  while (underWay.length > 0) yield await takeOldest();
  return totals;
}

function notesOf(filename: string, { redaction, malformed }: Rewrite, totals: Totals): Notes {
  const warnings: string[] = [];
  if (totals.leftOutLast) warnings.push(`${filename}: its unfinished last line was left out`);
  if (totals.unreadable > 0) {
    const risk = redaction ? '. A field that such a line does not name is not hidden in it' : '';
    const fate = malformed === 'keep' ? `kept${risk}` : 'dropped';
    warnings.push(`${filename}: ${counted(totals.unreadable, 'unreadable line')} ${fate}`);
  }
  const take = (names: string[]) => Object.fromEntries(names.map((name) => [name, totals.counts.shift() ?? 0]));
  const redactions = redaction && {
    fields: take(redaction.fields),
    patterns: take(redaction.patterns),
    presets: take(redaction.presets),
  };
  return { ...(redactions && { redactions }), ...(warnings.length > 0 && { warnings }) };
}

/** Reads a log in any format that the aggregator reads, and gives JSON lines. */
const overRecords = ({ input, malformed }: LogOptions, change: Pick<Rewrite, 'filter' | 'redaction'>) =>
  perFile(async ({ filename }, body, { tools, notes }) => {
    const { openLog } = await import('../../logs/blocks.js');
    let endsLine = true;
    async function* watchingEnd() {
      for await (const chunk of body.open()) {
        // Two bytes, for UTF-16.
        if (chunk.length > 0) endsLine = chunk.subarray(-2).some((byte) => byte === NEWLINE || byte === RETURN);
        yield chunk;
      }
    }
    const { layout, blocks } = await openLog(
      watchingEnd(),
      { ...input, needsTimes: false, needsNames: true },
      { blockBytes: BLOCK_BYTES },
    );
    const rewrite = { ...change, malformed };
    async function* content() {
      const rewriteOf = (isLast: boolean) => ({ ...rewrite, isCutShort: isLast && !endsLine && !layout.gzip });
      Object.assign(notes, notesOf(filename, rewrite, yield* rewriteBlocks(blocks, rewriteOf, tools)));
    }
    const name = layout.gzip ? filename.replace(/\.gz$/i, '') : filename;
    return {
      filename: layout.format === 'jsonl' || name.endsWith('.jsonl') ? name : `${name}.jsonl`,
      content: content(),
    };
  });

export const filter = (options: OptionsOf<'filter'>) => overRecords(options, { filter: options.$filter });

export function redact(options: OptionsOf<'redact'>) {
  const [fields, patterns] = [[...new Set(options.fields)], [...new Set(options.patterns)]];
  return overRecords(options, { redaction: { ...options, fields, patterns, presets: [...new Set(options.presets)] } });
}
