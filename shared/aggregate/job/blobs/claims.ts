import type { BlobClient, ContainerClient } from '@azure/storage-blob';
import type { Services } from '../../../app/services.js';
import { UnavailableError } from '../../../base/errors.js';
import type { InputOptions } from '../../../logs/options.js';
import { documents } from '../../../store/documents.js';
import { passOrigin } from '../origins.js';
import type { RuleRef, RuleVersion } from '../rules.js';
import { type BlobRecord, blobKey, blobRecordType, countedUpTo, findRecord, type OpenPass } from './blob-record.js';
import { type Match, prefixDigests } from './copies.js';
import { closingOf, detectHead, endOfLines, endOfRecords, isGrowing, resumeAt } from './extent.js';
import { identify } from './identify.js';
import { planPass, timeFieldsOf } from './pass.js';

const MAX_COPIES = 16;
const MAX_CLOSED = 8;

export interface Claim {
  /** The id of the log's record. */
  record: string;
  /** What to work on next; undefined when every rule has counted the blob. */
  open?: OpenPass;
  /** The bytes that can be read now. */
  readable: number;
  size: number;
  /** Where the offsets are those of inflated content: the size of the blob itself. */
  packedSize?: number;
  /** The name under which the log was last seen, if that was another. */
  copyOf?: string;
}

export interface ClaimRequest {
  container: ContainerClient;
  name: string;
  versions: RuleVersion[];
  given: InputOptions;
  /** `given` is just what a source or a kept log has stored. */
  isStored?: boolean;
  /** What was counted of the same content where no record was kept. */
  countedBefore?: BlobRecord['counted'];
  untilBytes: number;
}

const sharesRule = ({ pass }: OpenPass, rules: RuleRef[]) =>
  pass.rules.some((one) => rules.some(({ id }) => id === one.id));

/** A listing gives the ETag without its quotes. */
const bare = (etag: string) => etag.replaceAll('"', '');

/** A pattern can run away on a line past the head. Another one makes the same chunks, so it can finish the pass. */
function withPattern(record: BlobRecord, open: OpenPass, given: InputOptions): BlobRecord {
  const { layout } = open.pass;
  const { pattern } = given;
  if (!pattern || !layout.pattern || pattern === layout.pattern) return record;
  const changed = { ...open, pass: { ...open.pass, layout: { ...layout, pattern } } };
  return { ...record, options: given, open: record.open.with(record.open.indexOf(open), changed) };
}

/** The record with this copy noted, and with a pass open for the rules that are behind. */
async function withNextPass(
  { settings }: Services,
  id: string,
  { record: stored, blob, isShorter }: Match,
  { container, name, versions, given, isStored, countedBefore = {}, untilBytes }: ClaimRequest,
): Promise<{ record: BlobRecord; readable: number }> {
  const further = Object.entries(countedBefore).filter(([rule, bytes]) => bytes > (stored.counted[Number(rule)] ?? 0));
  const old: BlobRecord = { ...stored, counted: { ...stored.counted, ...Object.fromEntries(further) } };
  const isUnfinished = isShorter || isGrowing(blob);
  let readable = isUnfinished ? await endOfLines(blob) : blob.size;
  const takesGiven = Object.keys(given).length > 0 || (isStored && old.hasStoredOptions);
  const options = takesGiven ? given : old.options;
  const offsetOf = (rule: RuleRef) => old.counted[rule.id] ?? 0;
  const from = Math.min(...versions.map(offsetOf));
  // The rules that are furthest behind catch up with the next, so that no byte is read twice in one job.
  const behind = versions.filter((version) => offsetOf(version) === from);
  const ofRecord = { ruleTimeFields: timeFieldsOf(behind), earlierOrder: old.dateOrder };
  const detectOptions = { timeZone: settings.timeZone, ...options, ...ofRecord };

  let closing = blob.size === old.fingerprint.size ? old.fingerprint.closing : undefined;
  const endOf = () => readable - (closing?.length ?? 0);
  const isBehind = () => from < Math.min(endOf(), untilBytes);
  const wasDocument = old.fingerprint.closing !== undefined;
  const head = isBehind() ? await detectHead(blob, readable, detectOptions, wasDocument) : undefined;
  if (head && readable === blob.size) closing = await closingOf(blob, head);
  if (head && isUnfinished) readable = await endOfRecords(blob, head, from, readable);

  const fingerprint = { ...(await blob.fingerprint()), closing };
  const key = blobKey(container.getBlobClient(name)).id;
  const copy = { key, etag: bare(blob.storedEtag), end: isShorter ? endOf() : blob.size - (closing?.length ?? 0) };
  const record: BlobRecord = {
    ...old,
    ...(!isShorter && {
      fingerprint,
      prefixes: await prefixDigests(blob, copy.end),
      counted: countedUpTo(old, copy.end),
    }),
    copies: [...(old.copies ?? []).filter((other) => other.key !== key), copy].slice(-MAX_COPIES),
  };
  if (!head || !isBehind()) return { record, readable };

  const { byte, lines, ...heading } = old.reached;
  const to = Math.min(endOf(), ...versions.map(offsetOf).filter((offset) => offset > from));
  const pass = await planPass(blob, {
    owner: passOrigin(id, old.nextPass),
    versions: behind,
    options: detectOptions,
    head,
    fingerprint,
    from: await resumeAt(blob, head, from, to),
    to,
    linesBefore: byte === from ? lines : 0,
    heading: byte === from ? heading : undefined,
    settings,
  });
  const open = { number: old.nextPass, pass, followsOverwrite: old.replaces === true && old.nextPass === 1 };
  const counted = { ...record.counted, ...Object.fromEntries(behind.map((rule) => [rule.id, to])) };
  const hasStoredOptions = takesGiven ? isStored : old.hasStoredOptions;
  const changes = { options, hasStoredOptions, counted, open: [...old.open, open], nextPass: old.nextPass + 1 };
  return { record: { ...record, ...changes, dateOrder: head.time.dateOrder }, readable };
}

/**
 * Finds the next pass that a job must finish before its rules have counted `untilBytes` of the blob. A pass belongs to
 * the log and not to a job: one that is open is joined, so a job never succeeds on work that another left half done.
 */
export async function claimPass(services: Services, request: ClaimRequest): Promise<Claim> {
  const { container, name, versions, given } = request;
  const identity = await identify(services, container, name);
  const { size, packedSize } = identity.blob;
  const seenAs = identity.record.fingerprint.name;
  let readable = size;

  const stored = await documents(services.store, blobRecordType).update({ id: identity.id }, async (old) => {
    // Between the two reads of the record, another copy may have shown that the log goes on differently.
    const match = old && (await identity.rematch(old));
    if (!match)
      throw new UnavailableError(`Blob "${name}" changed while it was being looked at`, { retryAfterSeconds: 0 });
    const open = old.open.find((each) => sharesRule(each, versions));
    let record: BlobRecord;
    if (open) {
      readable = isGrowing(match.blob) ? await endOfLines(match.blob) : size;
      record = withPattern(old, open, given);
    } else {
      ({ record, readable } = await withNextPass(services, identity.id, match, request));
      if (!match.isShorter) record.start = identity.start;
    }
    return JSON.stringify(record) === JSON.stringify(old) ? undefined : record;
  });
  const open = stored?.open.find((each) => sharesRule(each, versions));
  return { record: identity.id, open, readable, size, packedSize, copyOf: seenAs === name ? undefined : seenAs };
}

/**
 * Call it when every chunk of the pass has been applied. `lines` counts from the start of the blob. False when the job of
 * another copy came first: that one reports the records.
 */
export async function closePass(
  { store }: Services,
  id: string,
  client: BlobClient,
  number: number,
  end: Omit<BlobRecord['reached'], 'byte'>,
): Promise<boolean> {
  const key = blobKey(client).id;
  // Always writes: a stale record that lacks the pass must not be taken for one where it is closed.
  const stored = await documents(store, blobRecordType).update({ id }, (record) => {
    const done = record?.open.find((open) => open.number === number);
    if (!record || !done) return record;
    const reached = done.pass.to > record.reached.byte ? { byte: done.pass.to, ...end } : record.reached;
    const closed = [...(record.closed ?? []), [number, key] as [number, string]].slice(-MAX_CLOSED);
    return { ...record, open: record.open.filter((open) => open !== done), reached, closed };
  });
  return !stored?.closed?.some(([pass, by]) => pass === number && by !== key);
}

/** Gives a pass's bytes back, to be claimed again. Only for a pass of which no worker can have applied anything. */
export async function dropPass({ store }: Services, id: string, number: number): Promise<void> {
  await documents(store, blobRecordType).update({ id }, (record) => {
    const dropped = record?.open.find((open) => open.number === number);
    if (!record || !dropped) return record;
    const { rules, from } = dropped.pass;
    const counted = { ...record.counted, ...Object.fromEntries(rules.map((rule) => [rule.id, from])) };
    return { ...record, counted, open: record.open.filter((open) => open !== dropped) };
  });
}

/** True when a listed blob has nothing left for these rules. Costs two reads, and none of the blob. */
export async function isCounted(
  { store }: Services,
  client: BlobClient,
  listed: { etag?: string; contentLength?: number },
  rules: RuleRef[],
): Promise<boolean> {
  const key = blobKey(client);
  const { id, record } = await findRecord(store, client);
  if (!record) return false;
  const copy = record.copies
    ? record.copies.find((each) => each.key === key.id)
    : id === key.id && { etag: bare(record.fingerprint.etag), end: listed.contentLength ?? 0 };
  if (!copy || copy.etag !== bare(listed.etag ?? '')) return false;
  return (
    rules.every((rule) => (record.counted[rule.id] ?? 0) >= copy.end) &&
    !record.open.some((open) => sharesRule(open, rules))
  );
}
