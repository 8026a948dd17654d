import fc from 'fast-check';
import { compileBuilder } from '../../../../shared/aggregate/scan/builder-code.js';
import { NeededFields } from '../../../../shared/aggregate/scan/needed-fields.js';
import { threadTokenizer } from '../../../../shared/aggregate/scan/tokenizer.js';
import { setupFor } from '../../../../shared/aggregate/scan/tokenizer-setup.js';
import { recordsLayout } from '../../../../shared/logs/detect/layout.js';

const builders = new Map();

/** What the tokenizer alone makes of a line when `paths` are needed, or undefined if it leaves the line. */
export function tokenized(line, layout, paths, { learns = true } = {}) {
  if (!builders.has(`${paths}`)) {
    const needed = new NeededFields();
    for (const path of paths) needed.addPath(path.split('.'), true);
    builders.set(`${paths}`, compileBuilder(needed));
  }
  const builder = builders.get(`${paths}`);
  const [tokenizer, bytes] = [threadTokenizer(), Buffer.from(`${line}\n`)];
  tokenizer.prepare(setupFor({ ...recordsLayout({}), ...layout }, builder.fields));
  tokenizer.load(bytes);
  if (learns) for (const start of [0, bytes.indexOf('\n') + 1]) tokenizer.learn(start);
  builder.rewind();
  return tokenizer.tokenize(0, bytes.length) === 1 ? builder.next() : undefined;
}

/** Makes up to two edits to each text, each putting a piece in the place of up to two characters. */
export const damagedWith = (piece) => (text) =>
  fc.tuple(text, fc.array(fc.tuple(fc.noBias(fc.nat()), fc.nat(2), piece), { maxLength: 2 })).map(([whole, edits]) =>
    edits.reduce((line, [place, cut, added]) => {
      const at = place % (line.length + 1);
      return (line.slice(0, at) + added + line.slice(at + cut)).toWellFormed();
    }, whole),
  );
