/** A spike stands on this many high records. In a long log, fewer come together by chance. */
export const LEAST_HIGH_RECORDS = 4;

/** How many of some records are at or above their percentile. Any other statistic can be the work of one. */
export const highRecords = (percent: number | undefined, records: number): number =>
  percent === undefined ? 1 : records - Math.ceil((percent * records) / 100) + 1;
