import type { ContainerClient } from '@azure/storage-blob';
import type { Services } from '../../../app/services.js';
import { mapLimited } from '../../../base/concurrency.js';
import { digest } from '../../../base/digest.js';
import { UnavailableError } from '../../../base/errors.js';
import { lazy } from '../../../base/lazy.js';
import { documents } from '../../../store/documents.js';
import { sharedNameOf } from '../kept/files.js';
import { type BlobRecord, blobKey, blobLinkType, blobRecordType, emptyRecord } from './blob-record.js';
import { type Match, matchRecord } from './copies.js';
import { contentOf } from './inflated-blob.js';
import { type Bytes, openLogBlob, PROBE_BYTES } from './log-blob.js';
import { earlierNamesOf, liveNameOf, unnumberedNameOf } from './rotation.js';

/** So many logs with one live name and one first record can be told apart by content. Further ones go by name. */
const MAX_ALIKE = 8;
export const MAX_START_LINE_BYTES = 512;

/** Of a log's start, through the first line that seems to hold a time: a header alone is the same in every file. */
export async function startDigest(blob: Bytes): Promise<string> {
  const text = Buffer.from(await blob.read(0, Math.min(blob.size, PROBE_BYTES))).toString('latin1');
  const { index = 0, 0: line = text } = /^(?!#)(?=.*?(?:\d{4}|\d\d:\d\d)).*/m.exec(text) ?? {};
  return digest(text.slice(0, index + Math.min(line.length, MAX_START_LINE_BYTES)));
}

export interface Identity extends Match {
  /** Of the record. */
  id: string;
  start: string;
  /** Matches the blob again, against a later state of the record. */
  rematch(record: BlobRecord): Promise<Match | undefined>;
}

/**
 * Finds the record of the log that a blob holds, or makes one. A record's id comes from the log's live name and first
 * record, so copies that are read at the same moment meet at one document, where compare-and-set gives each byte to one.
 */
export async function identify(services: Services, container: ContainerClient, name: string): Promise<Identity> {
  const records = documents(services.store, blobRecordType);
  const links = documents(services.store, blobLinkType);
  const keyOf = (each: string) => blobKey(container.getBlobClient(each));
  const key = keyOf(name);
  const raw = await openLogBlob(container.getBlobClient(name));
  const start = lazy(async () => startDigest(await contentOf(services, raw)));
  const liveName = lazy(async () => {
    const shared = sharedNameOf(container.containerName, name);
    const other = unnumberedNameOf(shared);
    // The link outlasts the blob, which is gone for a moment at each rotation.
    const isThere = other && ((await container.getBlobClient(other).exists()) || (await links.get(keyOf(other))));
    return isThere ? other : liveNameOf(shared);
  });
  const idOfAlike = async (index: number) => digest(`${keyOf(await liveName()).id} ${await start()} ${index}`);
  const rematch = (record: BlobRecord) => matchRecord(services, container, raw, record);

  async function tryRecord(id: string, mustExist = false): Promise<(Match & { id: string }) | undefined> {
    const record = (await records.get({ id }))?.value;
    if (!record && mustExist) throw new UnavailableError(`The store does not show what is counted of "${name}"`);
    const match = record && (await rematch(record));
    return match && { ...match, id };
  }

  async function search(linked: string | undefined): Promise<Match & { id: string }> {
    // 0.1.0 kept a record under the key of each name.
    const known = await tryRecord(linked ?? key.id, linked !== undefined);
    if (known) return known;
    const moved = (await links.get({ id: await idOfAlike(0) }))?.value.record;
    const earlier = await mapLimited(earlierNamesOf(name, await liveName()), 8, (each) => tryRecord(keyOf(each).id));
    const found = (moved && (await tryRecord(moved, true))) || earlier.find(Boolean);
    if (found) return found;

    const replaces = linked !== undefined || (await records.get(key)) !== undefined;
    const blob = await contentOf(services, raw);
    const record = { ...emptyRecord(await blob.fingerprint()), start: await start(), replaces };
    for (let index = 0, id = ''; ; index++) {
      id = index < MAX_ALIKE ? await idOfAlike(index) : digest(`${key.id} ${linked} ${index}`);
      if (await records.create({ id }, record)) return { id, record, blob, isShorter: false };
      const match = await tryRecord(id, true);
      if (match) return match;
    }
  }

  let found: (Match & { id: string }) | undefined;
  // Linked before anything is counted, so that a later state of the blob cannot start another record.
  await links.update(key, async (link) => {
    found = await search(link?.record);
    return found.id === link?.record ? undefined : { record: found.id };
  });
  const match = found as Match & { id: string };
  // The record's id was not made from this start: it is 0.1.0's, or the log had no whole record then.
  if (match.record.start !== (await start()) && !match.isShorter) {
    await links.put({ id: await idOfAlike(0) }, { record: match.id });
  }
  return { ...match, start: await start(), rematch };
}
