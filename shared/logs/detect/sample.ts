import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { builtFile } from '../../base/built.js';
import { BusyError, UserCodeError } from '../../base/errors.js';
import { cutText } from '../cut.js';
import { readBlock } from '../read.js';
import { excerpt, NEWLINE } from '../text.js';
import type { Block, Layout, LogRecord, Sample } from '../types.js';
import type { Head } from './encoding.js';

/** Enough to tell that a format is the wrong one. */
const MAX_MALFORMED = 1000;
/** More than fit in a head, if they have times. */
const MAX_RECORDS = 16_000;
/** A malformed line is tried under other formats. */
const MAX_TRIED_CHARS = 16 * 1024;
const TRIAL_BLOCK_BYTES = 16 * 1024;
const MAX_PATTERN_THREADS = 16;

/** All that a small piece of a log holds. */
export interface Contents {
  records: { line: number; record: LogRecord }[];
  malformed: Sample[];
}

/** A layout, and what the head holds under it. */
export interface Reading {
  layout: Layout;
  contents: Contents;
}

export const shareRead = ({ records, malformed }: Contents): number =>
  records.length / (records.length + malformed.length || 1);

/** A trial stops once it has seen enough to judge the layout. */
export function readBlocks(blocks: Block[], isTrial = false): Contents {
  const contents: Contents = { records: [], malformed: [] };
  let before = 0;
  for (const block of blocks) {
    if (isTrial && (contents.malformed.length > MAX_MALFORMED || contents.records.length > MAX_RECORDS)) break;
    const lines = readBlock(block, {
      record: (record, line) => contents.records.push({ line: before + line, record }),
      malformed: (text, line, reason) =>
        contents.malformed.push({
          line: before + line,
          text: excerpt(text, isTrial ? MAX_TRIED_CHARS : undefined),
          reason,
        }),
    });
    before += lines;
  }
  return contents;
}

let patternThreads = 0;

/** Like `readBlocks`, but safe on the main thread: a user's pattern runs in another. */
export async function readContents(blocks: Block[], isTrial = false): Promise<Contents> {
  if (blocks[0]?.layout.format !== 'pattern') return readBlocks(blocks, isTrial);
  if (patternThreads === MAX_PATTERN_THREADS) throw new BusyError('Too many patterns are being tried at once');
  const worker = new Worker(builtFile('shared/logs/detect/sample-worker.js'), { workerData: blocks, execArgv: [] });
  patternThreads++;
  try {
    const [answer] = (await once(worker, 'message')) as [Contents | string];
    if (typeof answer === 'string') throw new UserCodeError(answer);
    return answer;
  } finally {
    patternThreads--;
    await worker.terminate();
  }
}

/** Reads the start of a log under a layout that may be wrong, leaving out the record that the head cuts short. */
export async function readHead({ bytes, isWhole }: Head, layout: Layout): Promise<Contents> {
  const isJson = layout.format === 'json';
  const text = isWhole || isJson ? bytes : bytes.subarray(0, bytes.lastIndexOf(NEWLINE) + 1);
  // A pattern's time is limited by the block.
  const blockBytes = layout.format === 'pattern' ? bytes.length : TRIAL_BLOCK_BYTES;
  const blocks: Block[] = [];
  for await (const block of cutText([text], layout, { blockBytes })) blocks.push(block);
  const contents = await readContents(blocks, true);
  if (!isWhole && isJson) contents.malformed.pop();
  return contents;
}
