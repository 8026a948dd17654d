import type { BlobClient, BlobDownloadResponseParsed } from '@azure/storage-blob';
import { digest } from '../../../base/digest.js';
import { ConflictError, NotFoundError } from '../../../base/errors.js';
import { statusOf } from '../../../base/http-status.js';
import { lazy } from '../../../base/lazy.js';
import { HEAD_BYTES } from '../../../logs/limits.js';
import { NEWLINE } from '../../../logs/text.js';

export const PROBE_BYTES = 64 * 1024;
const MAX_PROBE_BYTES = 4 * 1024 * 1024;

/** Tells whether a blob still starts with the bytes that it once had, without reading them all. */
export interface Fingerprint {
  /** Of the blob that it was taken from. */
  name?: string;
  etag: string;
  size: number;
  md5?: string;
  /** Of the first and last 64 KiB. */
  edges: string;
  /** The end of a JSON document, after its last record. A longer document has more records there. */
  closing?: string;
}

/** A blob as it stood at one moment. */
export interface LogBlob {
  name: string;
  url: string;
  size: number;
  /** For the content of a gzip blob: the size of the blob itself. */
  packedSize?: number;
  /** Tells a gzip blob from its content, unlike `storedEtag`. */
  etag: string;
  storedEtag: string;
  md5?: string;
  modifiedAtMs: number;
  /** An append blob that has not been sealed. */
  isAppendable: boolean;
  /** Reads into the start of `space`, or into new memory. */
  read(from: number, to: number, space?: Buffer): Promise<Uint8Array>;
  fingerprint(): Promise<Fingerprint>;
  startsWith(earlier: Fingerprint): Promise<boolean>;
}

export type Bytes = Pick<LogBlob, 'size' | 'read'>;

/** Makes what no retry can mend a permanent error. */
function explain(error: unknown, label: string): unknown {
  if (statusOf(error) === 404) return new NotFoundError(`There is no blob ${label}`, { cause: error });
  if ((error as { code?: string }).code !== 'BlobArchived') return error;
  return new ConflictError(`Blob ${label} is archived; rehydrate it, then retry the job`, { cause: error });
}

export async function openLogBlob(client: BlobClient): Promise<LogBlob> {
  const fail = (error: unknown): never => {
    throw explain(error, `"${client.containerName}/${client.name}"`);
  };
  const {
    contentLength: size = 0,
    etag = '',
    contentMD5,
    blobType,
    isSealed,
    lastModified,
  } = await client.getProperties().catch(fail);
  // Every append changes the ETag and leaves the earlier bytes as they were.
  const conditions = blobType === 'AppendBlob' ? undefined : { ifMatch: etag };
  const download = async (from: number, bytes: Buffer) =>
    fillFrom(await client.download(from, bytes.length, { conditions }).catch(fail), bytes);
  // Telling which log this is and how it is laid out takes many looks at its start.
  const head = lazy(() => download(0, Buffer.alloc(Math.min(size, HEAD_BYTES))));

  return withFingerprints({
    name: client.name,
    url: client.url,
    size,
    etag,
    storedEtag: etag,
    md5: contentMD5 && Buffer.from(contentMD5).toString('base64'),
    modifiedAtMs: lastModified?.getTime() ?? 0,
    isAppendable: blobType === 'AppendBlob' && !isSealed,
    async read(from, to, space) {
      const length = Math.max(0, to - from);
      const bytes = space?.subarray(0, length) ?? Buffer.alloc(length);
      if (length === 0) return bytes;
      if (space || to > Math.min(size, HEAD_BYTES)) return download(from, bytes);
      (await head()).copy(bytes, 0, from, to);
      return bytes;
    },
  });
}

export async function fillFrom({ readableStreamBody }: BlobDownloadResponseParsed, bytes: Buffer): Promise<Buffer> {
  let filled = 0;
  for await (const piece of readableStreamBody as AsyncIterable<Buffer>) {
    // Into shared memory, `set` and `copy` take ten times as long.
    if (piece.length > 0) bytes.fill(piece, filled, filled + piece.length);
    filled += piece.length;
  }
  if (filled < bytes.length) throw new Error('A download ended early');
  return bytes;
}

export function withFingerprints(blob: Omit<LogBlob, 'fingerprint' | 'startsWith'>): LogBlob {
  const { name, size, etag, md5, read } = blob;

  async function edgesOf(length: number, closing = ''): Promise<string> {
    const headEnd = Math.min(length, PROBE_BYTES);
    const edges = Buffer.concat(
      await Promise.all([read(0, headEnd), read(Math.max(headEnd, length - PROBE_BYTES), length)]),
    );
    // In a document that has grown, more records stand where its closing brackets were.
    edges.write(closing, Math.max(0, edges.length - closing.length), 'latin1');
    return digest(edges);
  }

  return {
    ...blob,
    fingerprint: lazy(async () => ({ name, etag, size, md5, edges: await edgesOf(size) })),
    async startsWith(earlier) {
      // A new ETag alone proves nothing: writing metadata changes it.
      if (etag === earlier.etag && size === earlier.size && name === (earlier.name ?? name)) return true;
      if (size < earlier.size || (size === earlier.size && md5 && earlier.md5 && md5 !== earlier.md5)) return false;
      return (await edgesOf(earlier.size, earlier.closing)) === earlier.edges;
    },
  };
}

/** The offset just past the first line end in `from..to`, or `to`. */
export async function nextLineStart(blob: LogBlob, from: number, to: number): Promise<number> {
  for (let at = from, size = PROBE_BYTES; at < to; at += size, size = Math.min(size * 4, MAX_PROBE_BYTES)) {
    const index = (await blob.read(at, Math.min(at + size, to))).indexOf(NEWLINE);
    if (index >= 0) return at + index + 1;
  }
  return to;
}

/** The offset just past the last line end in `from..to`, or `from`. */
export async function lastLineStart(blob: LogBlob, from: number, to: number): Promise<number> {
  for (let at = to, size = PROBE_BYTES; at > from; at -= size, size = Math.min(size * 4, MAX_PROBE_BYTES)) {
    const start = Math.max(at - size, from);
    const index = (await blob.read(start, at)).lastIndexOf(NEWLINE);
    if (index >= 0) return start + index + 1;
  }
  return from;
}

/** Pieces of a fixed size, so that whatever cuts them into blocks does so alike on every attempt. */
export async function* readPieces(blob: LogBlob, from: number, to: number): AsyncGenerator<Uint8Array> {
  for (let at = from; at < to; at += MAX_PROBE_BYTES) yield await blob.read(at, Math.min(at + MAX_PROBE_BYTES, to));
}
