import { createReadStream } from 'node:fs';
import { mapLimited } from '../../base/concurrency.js';
import { InvalidInputError } from '../../base/errors.js';
import { decodeHead } from '../../logs/detect/encoding.js';
import { detectLayout, HEAD_BYTES } from '../../logs/detect/layout.js';
import { readHead } from '../../logs/detect/sample.js';
import type { InputOptions } from '../../logs/options.js';
import { createTimeReader } from '../../logs/time/reader.js';
import type { Block, Chunks } from '../../logs/types.js';
import { describeHead } from '../fields/head.js';
import { type Opener, sizeOf, withPlace } from './aggregate.js';
import { detectOptionsOf } from './logs.js';

/** What the start of the first log that is not empty shows. */
export interface FirstLook extends Awaited<ReturnType<typeof describeHead>> {
  /** The time of its first record, if it has times. */
  firstMs: number | undefined;
  /** Gives a run the files, whole, although a pipe can be read only once. */
  opener: Opener;
  /** The same with all records at one instant, so that each counts whether or not it has a time. */
  timelessOpener: Opener;
}

async function peek(source: AsyncIterableIterator<Buffer>) {
  const taken: Buffer[] = [];
  for (let length = 0; length <= HEAD_BYTES; ) {
    const next = await source.next();
    if (next.done) break;
    taken.push(next.value);
    length += next.value.length;
  }
  const bytes = Buffer.concat(taken);
  async function* all() {
    yield bytes;
    yield* source;
  }
  return { head: bytes.subarray(0, HEAD_BYTES), isWhole: bytes.length <= HEAD_BYTES, all };
}

async function firstTimeIn(head: Buffer, options: InputOptions, isWhole: boolean): Promise<number | undefined> {
  const layout = await detectLayout(head, options, isWhole);
  const { records } = await readHead(await decodeHead(head, options.encoding, isWhole), layout);
  const readTime = createTimeReader(layout);
  const first = records.find(({ record }) => readTime(record) !== undefined);
  return first && readTime(first.record);
}

async function describe(
  head: Buffer,
  options: InputOptions,
  isWhole: boolean,
): Promise<Omit<FirstLook, 'opener' | 'timelessOpener'>> {
  try {
    return { firstMs: await firstTimeIn(head, options, isWhole), ...(await describeHead(head, options, isWhole)) };
  } catch (error) {
    if (!(error instanceof InvalidInputError)) throw error;
    // If times were not the trouble, the first error is the one that quotes the log.
    const untimed = await describeHead(head, { ...options, needsTimes: false }, isWhole).catch(() =>
      Promise.reject(error),
    );
    return { ...untimed, firstMs: undefined };
  }
}

/** Times help to tell a log's format, so a file is read without them only if it cannot be read with them. */
function timeless(firstMs: number | undefined, sizes: (number | undefined)[], opened: Map<number, Chunks>): Opener {
  const atOneTime = ({ layout, bytes }: Block): Block => ({
    layout: { ...layout, time: { ...layout.time, fixedMs: firstMs ?? 0 } },
    bytes,
  });
  return async function* (index, open) {
    let canStartAgain = sizes[index] !== undefined;
    try {
      // A pipe has one try, and is taken to be like the first log.
      for await (const block of open({ needsTimes: canStartAgain || firstMs !== undefined }, opened.get(index))) {
        canStartAgain = false;
        yield atOneTime(block);
      }
    } catch (error) {
      if (!canStartAgain || !(error instanceof InvalidInputError)) throw error;
      for await (const block of open({ needsTimes: false })) yield atOneTime(block);
    }
  };
}

export async function takeFirstLook(files: string[], options: InputOptions): Promise<FirstLook> {
  const sizes = await mapLimited(files, 1, sizeOf);
  const opened = new Map<number, Chunks>();
  const opener: Opener = (index, open) => open({}, opened.get(index));
  for (const [index, file] of files.entries()) {
    const stream = file === '-' ? process.stdin : createReadStream(file);
    try {
      const { head, isWhole, all } = await peek(stream[Symbol.asyncIterator]());
      if (sizes[index] === undefined) opened.set(index, all());
      else stream.destroy();
      const look = await describe(head, { ...options, ...(await detectOptionsOf(file)) }, isWhole);
      if (look.fields.length === 0 && index < files.length - 1) continue;
      return { ...look, opener, timelessOpener: timeless(look.firstMs, sizes, opened) };
    } catch (error) {
      stream.destroy();
      throw withPlace(file === '-' ? 'standard input' : file, error);
    }
  }
  throw new InvalidInputError('files: must name at least one log');
}
