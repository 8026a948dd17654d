import { distance } from 'fastest-levenshtein';
import { recentCache } from '../../base/recent-cache.js';

const MAX_PATHS = 500;
const MAX_DEPTH = 6;
const MAX_PATH_LENGTH = 256;
const MAX_ELEMENTS = 3;

/** Adds the paths that a value has under `prefix`. */
export function addPaths(paths: Set<string>, value: unknown, prefix = '', depth = 0): void {
  if (typeof value !== 'object' || value === null || depth > MAX_DEPTH) return;
  if (Array.isArray(value)) {
    for (const element of value.slice(0, MAX_ELEMENTS)) addPaths(paths, element, prefix, depth + 1);
    return;
  }
  for (const [key, member] of Object.entries(value)) {
    if (paths.size >= MAX_PATHS) return;
    if (member === undefined || prefix.length + key.length > MAX_PATH_LENGTH) continue;
    paths.add(prefix + key);
    addPaths(paths, member, `${prefix}${key}.`, depth + 1);
  }
}

const plain = (path: string) => path.toLowerCase().replace(/[\s._@-]/g, '');
const letters = (text: string) => [...text].sort().join('');

/** A path in the forms that are compared. */
interface Name {
  whole: string;
  lastKey: string;
  words: string[];
}

/** Rules that are meant for other logs ask about the same names at every block. */
const names = recentCache<Name>(2000);

const nameOf = (path: string) =>
  names(path, () => {
    const key = path.slice(path.lastIndexOf('.') + 1);
    return { whole: plain(path), lastKey: plain(key), words: key.split(/[\s_@-]+|(?<=[a-z])(?=[A-Z])/).map(plain) };
  });

/** Slips of typing, where two swapped letters are one. Infinity where there are too many for names so short. */
function slips(a: string, b: string): number {
  const edits = distance(a, b);
  const count = edits === 2 && letters(a) === letters(b) ? 1 : edits;
  return count <= Math.min(3, Math.floor(Math.max(a.length, b.length) / 4)) ? count : Infinity;
}

/** Lowest for a slip, then for the same name at another depth, then for a name with a word more or less. */
function unlikeness(a: Name, b: Name): number {
  const [fewer, more] = a.words.length < b.words.length ? [a.words, b.words] : [b.words, a.words];
  return Math.min(
    slips(a.whole, b.whole),
    1.5 + slips(a.lastKey, b.lastKey),
    fewer.every((word) => more.includes(word)) ? 4 + more.length - fewer.length : Infinity,
  );
}

/** The path that was most likely meant, if any is close. None if `wanted` itself is among them. */
export function nearestPath(wanted: string, paths: Iterable<string>): string | undefined {
  let nearest: { path?: string; score: number } = { score: Infinity };
  const name = nameOf(wanted);
  for (const path of paths) {
    if (path === wanted) return undefined;
    const score = unlikeness(name, nameOf(path));
    if (score < nearest.score) nearest = { path, score };
  }
  return nearest.path;
}
