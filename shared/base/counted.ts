/** `1 file`, `1,200 files`. */
export const counted = (count: number, one: string, other = `${one}s`): string =>
  `${count.toLocaleString('en-US')} ${count === 1 ? one : other}`;
