import { expect } from 'vitest';
import { openLog } from '../../../shared/logs/blocks.js';
import { readBlock } from '../../../shared/logs/read.js';
import { createTimeReader } from '../../../shared/logs/time/reader.js';

export const T = '2026-01-05T10:00:00.000Z';

export function* inChunks(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

/** Reads blocks as a worker would: moved to new memory, under a layout that has been stored. */
export async function readAll(blocks) {
  const log = { records: [], times: [], at: [], malformed: [], lines: 0, sizes: [] };
  for await (const block of blocks) {
    const layout = JSON.parse(JSON.stringify(block.layout));
    const bytes = structuredClone(block.bytes, { transfer: [block.bytes.buffer] });
    const time = createTimeReader(layout);
    const passed = readBlock(
      { layout, bytes },
      {
        record(record, line) {
          log.records.push(record);
          log.times.push(time(record) === undefined ? undefined : new Date(time(record)).toISOString());
          log.at.push(log.lines + line);
        },
        malformed: (_text, line, reason) => log.malformed.push([log.lines + line, reason]),
      },
    );
    log.lines += passed;
    log.sizes.push(bytes.length);
    log.layout = layout;
  }
  return log;
}

export async function read(input, options = {}, { blockBytes = 64 * 1024, chunkBytes = 64 * 1024 } = {}) {
  const { layout, blocks } = await openLog(inChunks(Buffer.from(input), chunkBytes), options, { blockBytes });
  return { layout, ...(await readAll(blocks)) };
}

/** The same in blocks of any size. */
export async function readCut(text, options) {
  const [whole, cut] = [await read(text, options), await read(text, options, { blockBytes: 40, chunkBytes: 7 })];
  expect([cut.records, cut.times, cut.malformed]).toEqual([whole.records, whole.times, whole.malformed]);
  return whole;
}
