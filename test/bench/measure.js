export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Takes turns between the contenders, so that a busy spell falls on each of them. */
export async function inTurns(rounds, contenders) {
  const results = Object.keys(contenders).map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, measure] of Object.values(contenders).entries()) {
      results[index].push(await measure());
    }
  }
  return Object.fromEntries(Object.keys(contenders).map((name, at) => [name, median(results[at])]));
}

/** The number that a finished program printed last. */
export function printed({ status, stdout, stderr }) {
  const value = Number(stdout.trim().split('\n').at(-1));
  if (status !== 0 || !(value > 0)) throw new Error(`a benchmark failed: ${stdout}${stderr}`);
  return value;
}

/** A shell step that prints how many milliseconds `command` took. */
export const timed = (command) =>
  `start=$(date +%s%N); ${command} >/dev/null && echo $((($(date +%s%N) - start) / 1000))e-3`;

export const atMost = (limit) => ({ text: `at most ${limit}`, holds: (ratio) => ratio <= limit });

/** For a target given as a speed-up. */
export const timesFaster = (factor) => ({
  text: `at most ${(1 / factor).toFixed(3)} (${factor} times as fast)`,
  holds: (ratio) => ratio <= 1 / factor,
});

/** An expression for the peak memory of this process so far, in MB. */
export const PEAK_MB = 'process.resourceUsage().maxRSS * 1024 / 1e6';

export const under = (megabytes) => ({
  text: `under ${megabytes} MB`,
  holds: (_, ours) => ours < megabytes,
});
