import { END } from '../tape';
import { accessLine } from './access';
import { csvLine } from './csv';
import { jsonLine } from './json';
import { logfmtLine } from './logfmt';
import { nextHeader, textRecord } from './text';
import { headerAt } from './text-header';
import { put, rewind } from './values';

export { setLastExtra } from './access-extras';
export { setTable } from './csv';
export { clearDictionary, isDictionaryFull } from './dictionary';
export { addField, clearFields } from './fields';
export { headerAt } from './text-header';
export { addLevelWord } from './text-words';

/** Short runs keep the tape in the processor's cache, and let the engine swap in its optimised code early. */
const MAX_LINES = 256;

/**
 * Fills the tape from the lines between two addresses, up to the first that it cannot vouch for. Returns how many it has
 * read. Only the last can be a record of several lines. `format` is a position in the list that tokenizer.ts has.
 */
export function tokenize(format: i32, start: i32, stop: i32): i32 {
  rewind();
  let lines = 0;
  for (let at = start; at < stop && lines < MAX_LINES; lines++) {
    if (format === 0) at = jsonLine(at);
    else if (format === 1) at = accessLine(at);
    else if (format === 2) at = csvLine(at);
    else if (format === 3) at = logfmtLine(at);
    else at = textRecord(at, lines === 0 ? headerAt(at) : nextHeader, stop);
    if (at === 0) break;
    put(0, END, ++at);
    if (format === 4 && nextHeader === 0) return lines + 1;
  }
  return lines;
}
