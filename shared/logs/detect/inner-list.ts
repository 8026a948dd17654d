import { isRecord } from '../../base/is-record.js';
import { createPathReader } from '../path.js';
import type { Layout } from '../types.js';
import type { Contents } from './sample.js';

/** An API's answer is one object, with its records in a list somewhere inside. Only that list has times. */
export function findInnerList({ format, time }: Layout, { records }: Contents): string | undefined {
  const [only] = records;
  if (!only || records.length > 1 || (format !== 'json' && format !== 'jsonl')) return undefined;
  const keys = (time.fields[0] ?? '').split('.');
  const paths = keys.slice(0, -1).map((_, at) => keys.slice(0, at + 1).join('.'));
  return paths.find((path) => {
    const list = createPathReader(path)(only.record);
    return Array.isArray(list) && list.length > 1 && list.every(isRecord);
  });
}
