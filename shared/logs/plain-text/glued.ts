// Records with no line end between them, from a logger that forgets it or from threads that write at once.
import { recentCache } from '../../base/recent-cache.js';

const patterns = recentCache<RegExp>(16);

function compile(example: string): RegExp {
  const shape = example.replace(/\d|\p{L}|./gsu, (mark) =>
    /\d/.test(mark)
      ? String.raw`\d`
      : /\p{L}/u.test(mark)
        ? String.raw`\p{L}`
        : `\\u{${mark.codePointAt(0)?.toString(16)}}`,
  );
  // After a space or an opening mark, a time is one that the message mentions.
  return new RegExp(String.raw`(?<=[^\s=:"'([{<,;|/_@~#+*\x60-])(?=${shape})`, 'u');
}

/** Cuts before each time that is written like the example and touches the text before it. */
export const splitGlued = (text: string, example: string): string[] =>
  text.split(patterns(example, () => compile(example)));
