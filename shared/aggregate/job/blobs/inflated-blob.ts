import type { Services } from '../../../app/services.js';
import { createGate } from '../../../base/concurrency.js';
import { gunzip } from '../../../logs/decode.js';
import { HEAD_BYTES } from '../../../logs/limits.js';
import { type Bytes, type LogBlob, PROBE_BYTES, readPieces, withFingerprints } from './log-blob.js';

const MAX_REMEMBERED = 32;

/** What one reading of a gzip blob tells about its content. */
interface Outline {
  size: number;
  head: Buffer;
  tail: Buffer;
}

const inflate = (raw: LogBlob) => gunzip(readPieces(raw, 0, raw.size));

const isGzip = async (raw: LogBlob) => raw.size >= 2 && Buffer.from(await raw.read(0, 2)).toString('hex') === '1f8b';

/** The first `PROBE_BYTES` of a blob's content, for which the rest of a gzip blob need not be read. */
export async function contentStartOf(raw: LogBlob): Promise<Bytes> {
  const stored = [await raw.read(0, Math.min(raw.size, HEAD_BYTES))];
  let start = Buffer.alloc(0);
  for await (const piece of (await isGzip(raw)) ? gunzip(stored, false) : stored) {
    start = Buffer.concat([start, piece.subarray(0, PROBE_BYTES - start.length)]);
    if (start.length === PROBE_BYTES) break;
  }
  return { size: start.length, read: async (from, to) => start.subarray(from, to) };
}

async function outline(raw: LogBlob): Promise<Outline> {
  let [size, head, tail] = [0, Buffer.alloc(0), Buffer.alloc(0)];
  for await (const piece of inflate(raw)) {
    if (size < HEAD_BYTES) head = Buffer.concat([head, piece.subarray(0, HEAD_BYTES - size)]);
    tail = Buffer.concat([tail, piece.subarray(-PROBE_BYTES)]).subarray(-PROBE_BYTES);
    size += piece.length;
  }
  return { size, head, tail };
}

/** Every step of a job opens its blob again, and need not go through all of it each time. */
function createOutlines(): (raw: LogBlob) => Promise<Outline> {
  const known = new Map<string, Outline>();
  const gate = createGate(2);
  return async (raw) => {
    const key = `${raw.url} ${raw.etag}`;
    const found = known.get(key) ?? (await gate(async () => known.get(key) ?? outline(raw)));
    known.set(key, found);
    if (known.size > MAX_REMEMBERED) known.delete(known.keys().next().value as string);
    return found;
  };
}

/** Reads forward from where the last read ended, and starts over to go back. */
function createReader(raw: LogBlob): (from: number, bytes: Buffer) => Promise<void> {
  let pieces: AsyncGenerator<Uint8Array> | undefined;
  let piece: Uint8Array = Buffer.alloc(0);
  let pieceStart = 0;
  return async (from, bytes) => {
    if (!pieces || from < pieceStart) {
      await pieces?.return(undefined);
      [pieces, piece, pieceStart] = [inflate(raw), Buffer.alloc(0), 0];
    }
    for (let filled = 0; ; ) {
      const part = piece.subarray(from + filled - pieceStart, from + bytes.length - pieceStart);
      bytes.set(part, filled);
      filled += part.length;
      if (filled === bytes.length) return;
      const next = await pieces.next();
      if (next.done) throw new Error(`The content of ${raw.name} ended early`);
      pieceStart += piece.length;
      piece = next.value;
    }
  };
}

/**
 * A gzip blob as its content, so that it can be compared with a plain copy and read from where that one ended. Any other
 * blob comes back as it is, and so does a gzip blob that still grows: only its new members have to be read.
 */
export async function contentOf(services: Services, raw: LogBlob): Promise<LogBlob> {
  if (raw.isAppendable || !(await isGzip(raw))) return raw;
  const { size, head, tail } = await services.use(createOutlines)(raw);
  const readOn = createReader(raw);
  const inTurn = createGate(1);

  async function read(from: number, to: number, space?: Buffer): Promise<Uint8Array> {
    const length = Math.max(0, to - from);
    const bytes = space?.subarray(0, length) ?? Buffer.alloc(length);
    if (length === 0) return bytes;
    if (to <= head.length) head.copy(bytes, 0, from, to);
    else if (from >= size - tail.length) tail.copy(bytes, 0, from - (size - tail.length));
    else await inTurn(() => readOn(from, bytes));
    return bytes;
  }

  return withFingerprints({ ...raw, size, etag: `${raw.etag}+content`, md5: undefined, packedSize: raw.size, read });
}
