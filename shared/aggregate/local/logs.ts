import { createReadStream } from 'node:fs';
import { type FileHandle, open, stat } from 'node:fs/promises';
import { buffer as gather } from 'node:stream/consumers';
import { cutBlocks, openLog } from '../../logs/blocks.js';
import { type DetectOptions, detectLayout, HEAD_BYTES } from '../../logs/detect/layout.js';
import { settledEnd } from '../../logs/formats/csv-rows.js';
import { lastRecordStart } from '../../logs/record-starts.js';
import { NEWLINE } from '../../logs/text.js';
import type { Block, Chunks, Layout } from '../../logs/types.js';

export const BLOCK_BYTES = 2 * 1024 * 1024;
const READ_BYTES = 1024 * 1024;

/** Where the records start in a file whose bytes can be scanned as they are. Undefined for any other. */
function inPlaceStart(head: Buffer, layout: Layout): number | undefined {
  if (layout.splittable) return layout.dataStart.line === 0 ? layout.dataStart.byte : undefined;
  const { format, gzip, encoding = 'utf-8', crLineEnds, headerLines = 0 } = layout;
  if (format !== 'csv' || gzip || encoding !== 'utf-8' || crLineEnds || headerLines === 0) return undefined;
  let start = 0;
  for (let line = 0; line < headerLines; line++) {
    start = head.indexOf(NEWLINE, start) + 1;
    if (start === 0) return undefined;
  }
  return start;
}

/** What a file says about its log, beside its bytes. A pipe says nothing. */
export async function detectOptionsOf(path: string): Promise<DetectOptions> {
  const stats = path === '-' ? undefined : await stat(path);
  if (!stats?.isFile()) return {};
  const read = (start: number, end: number) => gather(createReadStream(path, { start, end: end - 1 }));
  return { fileName: path, modifiedAtMs: stats.mtimeMs, whole: { size: stats.size, read } };
}

/** Cuts local files and streams into blocks, one log at a time. */
export class LocalLogs {
  /** Shared with the worker threads, and used in turn. */
  private readonly buffers: Buffer[] = [];

  constructor(
    private readonly options: DetectOptions,
    /** A block's bytes last until this many more have been asked for. */
    private readonly window: number,
    private readonly onRead: (bytes: number) => void,
    private readonly blockBytes = BLOCK_BYTES,
  ) {}

  private async *counted(chunks: Chunks | AsyncIterable<string>): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
      this.onRead(bytes.length);
      yield bytes;
    }
  }

  async *stream(chunks: Chunks, extra?: DetectOptions): AsyncGenerator<Block> {
    yield* (await openLog(this.counted(chunks), { ...this.options, ...extra }, { blockBytes: this.blockBytes })).blocks;
  }

  /** Streaming would allocate and copy every byte twice, which costs about as much as scanning it. */
  private async *inPlace(file: FileHandle, layout: Layout, start: number): AsyncGenerator<Block> {
    let position = start;
    // A header's lines are left blank, but still counted.
    if (!layout.splittable) yield { layout, bytes: Buffer.alloc(layout.headerLines ?? 0, NEWLINE) };
    for (let turn = 0; ; turn = (turn + 1) % this.window) {
      const buffer = this.buffers[turn] ?? Buffer.from(new SharedArrayBuffer(this.blockBytes));
      this.buffers[turn] = buffer;
      const { bytesRead } = await file.read(buffer, 0, this.blockBytes, position);
      const lines = buffer.subarray(0, lastRecordStart(buffer.subarray(0, bytesRead), layout));
      const length = layout.splittable ? lines.length : settledEnd(lines, layout);
      if (length === 0) break;
      position += length;
      this.onRead(length);
      yield { layout, bytes: buffer.subarray(0, length) };
    }
    // What is left, if anything, starts with the last record or one that is longer than a block.
    const rest = file.createReadStream({ start: position, autoClose: false });
    yield* cutBlocks(this.counted(rest), layout, { blockBytes: this.blockBytes, continues: true });
  }

  /** `size` is undefined for what is not a regular file. */
  async *file(path: string, size: number | undefined, given?: DetectOptions): AsyncGenerator<Block> {
    const extra = { ...(await detectOptionsOf(path)), ...given };
    if (size !== undefined && size > BLOCK_BYTES) {
      const file = await open(path);
      try {
        const { buffer, bytesRead } = await file.read(Buffer.alloc(HEAD_BYTES), 0, HEAD_BYTES, 0);
        const layout = await detectLayout(buffer.subarray(0, bytesRead), { ...this.options, ...extra }, false);
        const start = inPlaceStart(buffer.subarray(0, bytesRead), layout);
        if (start !== undefined) return yield* this.inPlace(file, layout, start);
      } finally {
        await file.close();
      }
    }
    yield* this.stream(createReadStream(path, { highWaterMark: READ_BYTES }), extra);
  }
}
