import type { ContainerClient } from '@azure/storage-blob';
import type { Services } from '../../../app/services.js';
import { digest } from '../../../base/digest.js';
import { isPermanent } from '../../../base/errors.js';
import { type BlobRecord, countedUpTo } from './blob-record.js';
import { detectClosing } from './extent.js';
import { contentOf } from './inflated-blob.js';
import { type Bytes, type Fingerprint, type LogBlob, openLogBlob, PROBE_BYTES } from './log-blob.js';

/** The blob in the form that starts with the fingerprint's bytes: as it is stored, or inflated. */
export async function formStartingWith(
  services: Services,
  raw: LogBlob,
  fingerprint: Fingerprint,
): Promise<LogBlob | undefined> {
  if (fingerprint.size > 0 && (await raw.startsWith(fingerprint))) return raw;
  const content = await contentOf(services, raw);
  return (content !== raw || fingerprint.size === 0) && (await content.startsWith(fingerprint)) ? content : undefined;
}

/** The blob of this name, if it is there and starts with the fingerprint's bytes. */
export async function openCopy(
  services: Services,
  container: ContainerClient,
  name: string,
  fingerprint: Fingerprint,
): Promise<LogBlob | undefined> {
  try {
    return await formStartingWith(services, await openLogBlob(container.getBlobClient(name)), fingerprint);
  } catch (error) {
    if (isPermanent(error)) return undefined;
    throw error;
  }
}

const FIRST_PREFIX_BYTES = 16;
const PREFIX_GROWTH = 1.2;
const PREFIX_DIGEST_LENGTH = 6;

/** Short digests of ever longer starts of a log, up to `end` or 64 KiB, in one string. */
export async function prefixDigests(blob: Bytes, end: number): Promise<string> {
  const head = await blob.read(0, Math.min(end, PROBE_BYTES));
  let digests = '';
  for (let length = FIRST_PREFIX_BYTES; length <= head.length; length = Math.ceil(length * PREFIX_GROWTH)) {
    digests += digest(head.subarray(0, length), PREFIX_DIGEST_LENGTH);
  }
  return digests;
}

/** For when the longer copy is gone. A first line would not do: a program prints the same banner at every start. */
async function startsAlike(blob: LogBlob, end: number, { prefixes }: BlobRecord): Promise<boolean> {
  const own = await prefixDigests(blob, end);
  return own !== '' && prefixes?.startsWith(own) === true;
}

export interface Match {
  record: BlobRecord;
  /** In the form that the record's offsets refer to. */
  blob: LogBlob;
  /** The blob is an earlier state of the log than one that has been seen. */
  isShorter: boolean;
}

/** Whether a blob holds the log that a record is about. */
export async function matchRecord(
  services: Services,
  container: ContainerClient,
  raw: LogBlob,
  record: BlobRecord,
): Promise<Match | undefined> {
  const { fingerprint, options } = record;
  const whole = await formStartingWith(services, raw, fingerprint);
  if (whole) return { record, blob: whole, isShorter: false };

  const blob = await contentOf(services, raw);
  if (blob.size > fingerprint.size) {
    // 0.1.0 counted a JSON document through its closing brackets, and did not note them.
    const closing = !fingerprint.closing && record.open.length === 0 && (await detectClosing(blob, options));
    if (!closing || !(await blob.startsWith({ ...fingerprint, closing }))) return undefined;
    const counted = countedUpTo(record, fingerprint.size - closing.length);
    return { record: { ...record, counted }, blob, isShorter: false };
  }
  if (blob.size === fingerprint.size || fingerprint.name === undefined) return undefined;

  const longer = await openCopy(services, container, fingerprint.name, fingerprint);
  const closing = await detectClosing(blob, options);
  const isCopy = longer
    ? await longer.startsWith({ ...(await blob.fingerprint()), closing })
    : fingerprint.name !== raw.name && (await startsAlike(blob, blob.size - (closing?.length ?? 0), record));
  return isCopy ? { record, blob, isShorter: true } : undefined;
}
