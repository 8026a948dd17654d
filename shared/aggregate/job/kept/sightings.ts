import type { Services } from '../../../app/services.js';
import { digestJson } from '../../../base/digest.js';
import { DAY_MS } from '../../../base/time.js';
import type { InputOptions } from '../../../logs/options.js';
import { type DocumentType, documents } from '../../../store/documents.js';
import type { BlobRecord } from '../blobs/blob-record.js';
import { detectClosing } from '../blobs/extent.js';
import { MAX_START_LINE_BYTES, startDigest } from '../blobs/identify.js';
import type { Bytes, Fingerprint, LogBlob } from '../blobs/log-blob.js';

const REMEMBERED_MS = 366 * DAY_MS;
const THROUGH_FIRST_RECORD = /^.*?\d{4}.*?\}(?=, ?\{|\])/;

/** An upload that was counted. */
export interface Sighting {
  job: string;
  /** When its job was created. */
  atMs: number;
  /** For one that is kept: its name, and the record of what is counted of it, which its copies share. */
  name?: string;
  record?: string;
  /** For one that is not: the ids of the rule versions that counted it, and the digest of its options. */
  rules?: number[];
  options?: string;
  /** The `prefixDigests` of its content, by which a shorter or a gzipped copy is known. */
  prefixes?: string;
}

/** The latest uploads that start alike, under their `sightingsKey`. */
export const sightingsType: DocumentType<(Sighting & { fingerprint: Fingerprint })[]> = {
  name: 'upload-start',
  formatVersion: 1,
  expiresAtMs: () => Date.now() + REMEMBERED_MS,
};

/** A short JSON array on one line is taken only through its first record, since the line changes as it grows. */
export async function sightingsKey(content: Bytes): Promise<{ id: string }> {
  const text = Buffer.from(await content.read(0, Math.min(content.size, MAX_START_LINE_BYTES))).toString('latin1');
  const size = THROUGH_FIRST_RECORD.exec(text)?.[0].length ?? content.size;
  return { id: await startDigest({ size, read: content.read }) };
}

/** How much of a log each rule version has counted in uploads without a name, which had the same options. */
export async function countedUnnamed(
  { store }: Services,
  raw: LogBlob,
  content: LogBlob,
  options: InputOptions,
): Promise<BlobRecord['counted'] | undefined> {
  const sightings = (await documents(store, sightingsType).get(await sightingsKey(content)))?.value ?? [];
  const counted: BlobRecord['counted'] = {};
  for (const { rules, fingerprint, ...other } of sightings) {
    if (!rules || other.options !== digestJson(options)) continue;
    // It is not known where in the content a shorter gzip file ended, so only the same gzip file will do.
    const isSame = fingerprint.size === raw.size && (await raw.startsWith(fingerprint));
    if (!isSame && !(await content.startsWith(fingerprint))) continue;
    const size = isSame ? content.size : fingerprint.size;
    // New records stand where a document's closing brackets were, unless more documents follow it whole.
    const isFollowed = size < content.size && (await content.startsWith({ ...fingerprint, closing: undefined }));
    const closing = isSame ? await detectClosing(content, options) : fingerprint.closing;
    const end = isFollowed ? size : size - (closing?.length ?? 0);
    for (const id of rules) counted[id] = Math.max(counted[id] ?? 0, end);
  }
  return Object.keys(counted).length > 0 ? counted : undefined;
}
