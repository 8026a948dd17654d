import { isPermanent } from '../../../base/errors.js';
import { HOUR_MS, MINUTE_MS } from '../../../base/time.js';
import { isRecord } from '../../../base/validate.js';
import { type DetectOptions, detectLayout } from '../../../logs/detect/layout.js';
import { HEAD_BYTES, MAX_RECORD_BYTES } from '../../../logs/limits.js';
import type { InputOptions } from '../../../logs/options.js';
import { finishedLength, spansLines } from '../../../logs/record-starts.js';
import type { Layout } from '../../../logs/types.js';
import { type LogBlob, lastLineStart, nextLineStart, PROBE_BYTES } from './log-blob.js';

/** Azure appends to a diagnostic log for an hour. After this long without a change, its last line is taken as whole. */
export const IDLE_AFTER_MS = HOUR_MS + 5 * MINUTE_MS;

const MAX_CLOSING_BYTES = 4096;
const ONE_LINE_DOCUMENT = /^(?:\xEF\xBB\xBF)?(?:\{[^\n[]*"[rR]ecords" ?: ?)?\[[^\n]*\n?$/;
const ARRAY_CLOSING = /(?<=\})[ \t\r\n]*\][ \t\r\n]*$/;
/** Plain fields may follow the records, such as a count. */
const ENVELOPE_CLOSING = /(?<=\})[ \t\r\n]*\][ \t\r\n]*(?:,[^[\]{}]*)?\}[ \t\r\n]*$/;

/** A character for each byte, so that lengths are offsets. */
const textOf = async (blob: LogBlob, from: number, to: number) =>
  Buffer.from(await blob.read(Math.max(0, from), Math.min(to, blob.size))).toString('latin1');

const firstMark = async (blob: LogBlob, from: number) =>
  /[^ \t\r\n\xEF\xBB\xBF]/.exec(await textOf(blob, from, from + MAX_CLOSING_BYTES))?.[0];

export const isGrowing = (blob: LogBlob): boolean =>
  blob.isAppendable && blob.modifiedAtMs >= Date.now() - IDLE_AFTER_MS;

export const detectAt = async (blob: LogBlob, from: number, to: number, options: DetectOptions): Promise<Layout> =>
  detectLayout(
    await blob.read(from, Math.min(from + HEAD_BYTES, to)),
    { ...options, fileName: blob.name, whole: { size: to - from, read: (a, b) => blob.read(from + a, from + b) } },
    to - from <= HEAD_BYTES,
  );

function isWholeJsonObject(bytes: Uint8Array): boolean {
  try {
    return isRecord(JSON.parse(new TextDecoder().decode(bytes)));
  } catch {
    return false;
  }
}

/** Where the whole lines end, in a blob that may stop in the middle of one. */
export async function endOfLines(blob: LogBlob): Promise<number> {
  const { size } = blob;
  // In gzip and UTF-16, byte 0x0A is no line end.
  if (['\x1F\x8B', '\xFF\xFE', '\xFE\xFF'].includes(await textOf(blob, 0, 2))) return size;
  const start = await lastLineStart(blob, 0, size);
  return size - start <= MAX_RECORD_BYTES && isWholeJsonObject(await blob.read(start, size)) ? size : start;
}

/** Where to go on from `from`. A JSON line that an earlier copy cut short was malformed there, so it is read again whole. */
export async function resumeAt(blob: LogBlob, { format, growable }: Layout, from: number, to: number): Promise<number> {
  if (format !== 'jsonl' || !growable || from === 0 || (await textOf(blob, from - 1, from)) === '\n') return from;
  const [start, end] = await Promise.all([lastLineStart(blob, 0, from), nextLineStart(blob, from, to)]);
  if (end - start > MAX_RECORD_BYTES) return from;
  const line = await blob.read(start, end);
  return isWholeJsonObject(line) && !isWholeJsonObject(line.subarray(0, from - start)) ? start : from;
}

/** Leaves out, before `end`, the first parts of a line that a container runtime has split. */
export async function endOfRecords(blob: LogBlob, layout: Layout, from: number, end: number): Promise<number> {
  if (!spansLines(layout) || !layout.splittable) return end;
  for (let window = PROBE_BYTES; ; window *= 8) {
    const start = await lastLineStart(blob, from, Math.max(from, end - window));
    const bytes = Buffer.from(await blob.read(start, end));
    // A whole JSON object is taken without its line end.
    const length = finishedLength(bytes.at(-1) === 0x0a ? bytes : Buffer.concat([bytes, Buffer.from('\n')]), layout);
    if (length > 0 || start === from) return Math.min(start + length, end);
    if (window > MAX_RECORD_BYTES) return end;
  }
}

/** What follows the last record of a JSON array or `{"records": [...]}`. It moves on when records are added. */
export async function closingOf(blob: LogBlob, { format, envelope, gzip }: Layout): Promise<string | undefined> {
  if (format !== 'json' || gzip || (await firstMark(blob, 0)) !== (envelope === undefined ? '[' : '{'))
    return undefined;
  const tail = await textOf(blob, blob.size - MAX_CLOSING_BYTES, blob.size);
  return (envelope === undefined ? ARRAY_CLOSING : ENVELOPE_CLOSING).exec(tail)?.[0];
}

/**
 * The layout at a blob's start. A document on one line reads as JSON lines too, but then its records could not be told
 * from those that are added later. `wasDocument` says that the log has been read as a document before.
 */
export async function detectHead(
  blob: LogBlob,
  end: number,
  options: DetectOptions,
  wasDocument = false,
): Promise<Layout> {
  const layout = await detectAt(blob, 0, end, options);
  if (layout.format !== 'jsonl' || layout.gzip || (options.format && !wasDocument)) return layout;
  const isDocument = wasDocument || (!blob.isAppendable && ONE_LINE_DOCUMENT.test(await textOf(blob, 0, HEAD_BYTES)));
  return isDocument ? detectAt(blob, 0, end, { ...options, format: 'json' }) : layout;
}

/** `closingOf` for a blob whose layout is not known yet. */
export async function detectClosing(blob: LogBlob, options: InputOptions): Promise<string | undefined> {
  if (!['[', '{'].includes((await firstMark(blob, 0)) ?? '')) return undefined;
  try {
    return await closingOf(blob, await detectHead(blob, blob.size, { ...options, needsTimes: false }));
  } catch (error) {
    if (isPermanent(error)) return undefined;
    throw error;
  }
}

/** What makes a document of the bytes from `from` on, if they start between two records of one. */
export async function openingAt(
  blob: LogBlob,
  { format, envelope }: Layout,
  from: number,
): Promise<string | undefined> {
  if (format !== 'json' || from === 0) return undefined;
  const wasEmpty = (await textOf(blob, from - 1, from)) === '[';
  if (!wasEmpty && ![',', ']'].includes((await firstMark(blob, from)) ?? '')) return undefined;
  return envelope === undefined ? '[' : `{"${envelope}":[`;
}
