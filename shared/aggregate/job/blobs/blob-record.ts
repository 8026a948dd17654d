import type { BlobClient } from '@azure/storage-blob';
import { digest } from '../../../base/digest.js';
import type { InputOptions } from '../../../logs/options.js';
import type { DateOrder } from '../../../logs/types.js';
import { type DocumentType, documents } from '../../../store/documents.js';
import type { Store } from '../../../store/store.js';
import type { Fingerprint } from './log-blob.js';
import type { Heading, Pass } from './pass.js';

export interface OpenPass {
  number: number;
  pass: Pass;
  /** The first pass after the blob's content was replaced. */
  followsOverwrite: boolean;
}

/** Which bytes of one log each rule version has counted, whichever job did it and whichever copy it read. */
export interface BlobRecord {
  /** Of the longest copy. */
  fingerprint: Fingerprint;
  /** A digest of the log through its first record. */
  start?: string;
  /** The `prefixDigests` of the longest copy, by which a shorter one is known when that is gone. */
  prefixes?: string;
  /** Another log had the name before. */
  replaces?: boolean;
  /** The last ones given, which a later job without any goes on with. */
  options: InputOptions;
  /** They are those of a source or a kept log, and so go when it drops them. */
  hasStoredOptions?: boolean;
  /** As it was last detected. */
  dateOrder?: DateOrder;
  /** By rule id: the bytes from the start that are counted, or claimed by an open pass. */
  counted: Record<number, number>;
  /** No two share a rule. */
  open: OpenPass[];
  nextPass: number;
  /** Where the furthest pass ended, so that the next one can number its lines and knows the heading in force. */
  reached: Heading & { byte: number; lines: number };
  /** The blobs last seen to hold the log, each with the offset at which its records end. */
  copies?: { key: string; etag: string; end: number }[];
  /** The last passes that were closed, each with the key of the blob whose job reports its records. */
  closed?: [pass: number, key: string][];
}

export const blobRecordType: DocumentType<BlobRecord> = {
  name: 'blob',
  formatVersion: 2,
  // Format 1 is the record of one name, and lacks only optional fields.
  migrate: (value) => value as BlobRecord,
};

/** Leads from a blob's key to the record of the log that it last held. */
export const blobLinkType: DocumentType<{ record: string }> = { name: 'blob-link', formatVersion: 1 };

/** By the account's real name, so that two settings for one account share their records. */
export const blobKey = ({ accountName, containerName, name }: BlobClient): { id: string } => ({
  id: digest(`${accountName}/${containerName}/${name}`),
});

export const emptyRecord = (fingerprint: Fingerprint): BlobRecord => ({
  fingerprint,
  options: {},
  counted: {},
  open: [],
  nextPass: 1,
  reached: { byte: 0, lines: 0 },
});

export const countedUpTo = ({ counted }: BlobRecord, end: number): BlobRecord['counted'] =>
  Object.fromEntries(Object.entries(counted).map(([id, bytes]) => [id, Math.min(bytes, end)]));

/** The id and the record of the log that a blob last held. */
export async function findRecord(store: Store, client: BlobClient): Promise<{ id: string; record?: BlobRecord }> {
  const key = blobKey(client);
  const id = (await documents(store, blobLinkType).get(key))?.value.record ?? key.id;
  return { id, record: (await documents(store, blobRecordType).get({ id }))?.value };
}
