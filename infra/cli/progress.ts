const REDRAW_MS = 100;
const BAR_WIDTH = 24;

export function formatBytes(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(bytes, 1)) / 3));
  return `${(bytes / 1000 ** power).toFixed(power === 0 ? 0 : 1)} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

export function formatSeconds(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export interface ProgressBar {
  update(progress: { done: number; total?: number; unit?: string }): void;
  /** Removes the bar. */
  clear(): void;
}

/** A bar with rate and time left, on stderr. It draws nothing when that is not a terminal. */
export function createProgressBar(stream: NodeJS.WriteStream = process.stderr): ProgressBar {
  const startedMs = Date.now();
  let drawnMs = 0;
  return {
    update({ done, total, unit = '' }) {
      if (!stream.isTTY || Date.now() - drawnMs < REDRAW_MS) return;
      drawnMs = Date.now();
      const amount = (value: number) => (unit === 'bytes' ? formatBytes(value) : `${Math.round(value)} ${unit}`.trim());
      const rate = (done * 1000) / Math.max(drawnMs - startedMs, 1);
      let line = `${amount(done)}, ${amount(rate)}/s`;
      if (total) {
        const share = Math.min(done / total, 1);
        const bar = '#'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '-');
        const left = rate > 0 ? `, ${formatSeconds(Math.max(total - done, 0) / rate)} left` : '';
        line = `[${bar}] ${Math.floor(share * 100)}% ${line}${left}`;
      }
      stream.write(`\r${line.slice(0, (stream.columns || 80) - 1)}\x1b[K`);
    },
    clear() {
      if (drawnMs > 0) stream.write('\r\x1b[K');
    },
  };
}
