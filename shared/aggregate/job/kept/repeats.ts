import { digestJson } from '../../../base/digest.js';
import type { JobContext } from '../../../jobs/kind.js';
import { documents } from '../../../store/documents.js';
import type { AggregateMessage } from '../../schemas.js';
import type { Plan } from '../blobs/blob-plan.js';
import { formStartingWith, prefixDigests } from '../blobs/copies.js';
import { detectClosing } from '../blobs/extent.js';
import { contentStartOf } from '../blobs/inflated-blob.js';
import type { Bytes } from '../blobs/log-blob.js';
import { REBUILD_ADVICE } from './keep.js';
import { openUpload } from './open.js';
import { type Sighting, sightingsKey, sightingsType } from './sightings.js';

const MAX_ALIKE = 8;
const CLOSING_BYTES = Buffer.from(']} \t\r\n');

/** Without closing brackets, where a longer JSON document has more records. */
async function prefixesOf(start: Bytes): Promise<string> {
  const bytes = await start.read(0, start.size);
  return prefixDigests(start, bytes.findLastIndex((byte) => !CLOSING_BYTES.includes(byte)) + 1);
}

const startAlike = (a = '', b = '') => a !== '' && b !== '' && (a.startsWith(b) || b.startsWith(a));

/** Remembers an upload, and gives a warning if it repeats an earlier one that was counted apart from it. */
export async function noteUpload(context: JobContext<AggregateMessage>, plan: Plan): Promise<string[]> {
  const { name } = context.message;
  const options = digestJson(plan.options);
  const how = name ? { name, record: plan.record } : { rules: plan.rules.map(({ id }) => id), options };
  const raw = await openUpload(context);
  const start = await contentStartOf(raw);
  const own: Sighting = { job: context.id, atMs: context.createdAtMs, ...how, prefixes: await prefixesOf(start) };
  const isOwn = ({ job, atMs }: Sighting) => job === own.job && atMs === own.atMs;
  const isSameLog = ({ record }: Sighting) => record !== undefined && record === own.record;
  const fingerprint = { ...(await raw.fingerprint()), closing: await detectClosing(raw, plan.options) };
  const all =
    (await documents(context.services.store, sightingsType).update(await sightingsKey(start), (old = []) =>
      old.some(isOwn) ? undefined : [...old, { ...own, fingerprint }].slice(-MAX_ALIKE),
    )) ?? [];
  const earlier = all.slice(0, all.findIndex(isOwn));
  // A kept log that has only grown was warned about when it first came.
  if (earlier.some(isSameLog)) return [];
  for (const other of earlier.reverse()) {
    // A kept gzip file has been inflated already. Any other is not, just for a warning.
    const whole = name
      ? await formStartingWith(context.services, raw, other.fingerprint)
      : (await raw.startsWith(other.fingerprint)) && raw;
    if (whole ? plan.countedBefore && other.options === options : !startAlike(own.prefixes, other.prefixes)) continue;
    const { size } = other.fingerprint;
    const part = !whole ? 'This starts like' : size < whole.size ? `The first ${size} bytes repeat` : 'This repeats';
    const what = other.name ? `kept log "${other.name}"` : `the upload of job "${other.job}"`;
    const remedy = !own.name
      ? 'An upload with a name (`millrace logs send --keep`) counts once, and a backfill brings it to a new rule.'
      : `To count it once, ${other.name ? 'delete one of the two, and ' : ''}${REBUILD_ADVICE}.`;
    return [
      `${part} the content of ${what}, so every rule that ran on both has counted ${whole ? 'those records' : 'what they share'} twice. ${remedy}`,
    ];
  }
  return [];
}
