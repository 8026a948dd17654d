import { createReadStream } from 'node:fs';
import { validate } from '../../base/validate.js';
import type { DetectOptions } from '../../logs/detect/layout.js';
import { type InputOptions, inputOptionsSchema } from '../../logs/options.js';
import type { Chunks } from '../../logs/types.js';
import { defaultThreads } from '../engine/scan-pool.js';
import { sizeOf, withPlace } from '../local/aggregate.js';
import { detectOptionsOf } from '../local/logs.js';
import type { LogFields } from './schemas.js';
import { createSurveyor } from './survey.js';

const READ_BYTES = 1024 * 1024;

export interface FieldsOptions extends InputOptions {
  /** Called as the log is read. The total is known only for a regular file. */
  onProgress?(bytesRead: number, totalBytes: number | undefined): void;
}

async function describe(
  chunks: Chunks,
  options: FieldsOptions,
  totalBytes?: number,
  ofFile?: DetectOptions,
): Promise<LogFields> {
  async function* counted() {
    let bytesRead = 0;
    for await (const chunk of chunks as Chunks | AsyncIterable<string>) {
      const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
      bytesRead += bytes.length;
      options.onProgress?.(bytesRead, totalBytes);
      yield bytes;
    }
  }
  const surveyor = createSurveyor({ threads: defaultThreads() });
  try {
    return await surveyor.describe(counted(), { ...validate(inputOptionsSchema, options, 'options'), ...ofFile });
  } finally {
    await surveyor.close();
  }
}

/** Tells a log's format, time range and fields, and suggests rules for it. It takes any iterable of bytes. */
export const fieldsOfStream = (chunks: Chunks, options: FieldsOptions = {}): Promise<LogFields> =>
  describe(chunks, options);

/** The same for a file. `-` is the standard input. */
export async function fieldsOfFile(file: string, options: FieldsOptions = {}): Promise<LogFields> {
  const size = await sizeOf(file);
  // The file is opened only once it is read, so that wrong options leave nothing open.
  async function* chunks() {
    yield* file === '-' ? process.stdin : createReadStream(file, { highWaterMark: READ_BYTES });
  }
  try {
    return await describe(chunks(), options, size, await detectOptionsOf(file));
  } catch (error) {
    throw withPlace(file === '-' ? 'standard input' : file, error);
  }
}
