#!/usr/bin/env -S mftsh run
// Three dumps of each card, what moved between them, temperatures and identity. FOLDER [SECONDS]
const [folder, pause = '1'] = args;
if (folder === undefined || !(Number(pause) >= 0)) {
  console.error('Usage: mftsh run --write FOLDER support-bundle FOLDER [SECONDS] > report.json');
  exit(2);
}

async function collect(name: string, problems: string[]): Promise<object> {
  /** A sick card is when a bundle matters, so each part stands alone. */
  async function attempt<Result>(work: () => Result): Promise<Awaited<Result> | null> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof MftshError) || error.code === 'permission') throw error;
      if (error.code !== 'no-public-mechanism') problems.push(error.message);
      return null;
    }
  }

  const card = await attempt(() => open(name));
  const files: string[] = [];
  for (const mode of ['full', 'fast', 'fast'] as const) {
    if (files.length > 0) await sleep(Number(pause) * 1000);
    const file = `${folder}/${name.replace(/[^\w.]+/g, '_')}-${files.length + 1}.mftsnap`;
    const taken = card && (await attempt(() => card.dump.snapshot(file, { mode })));
    if (!taken) break;
    files.push(file);
    problems.push(...taken.failures.map(({ part, message }) => `${file}, ${part}: ${message}`));
  }
  const [first, last] = [files[0], files.at(-1)];
  // From the first dump, so that dead firmware is not waited for again.
  const sensors = first === undefined ? null : await attempt(() => openDump(first).temp.sensors());
  const moved = first && last ? await openDump(last).dump.diff(first, { limit: 1000 }) : null;
  return { name, identity: card?.info ?? null, files, sensors, moved, problems };
}

let healthy = devices.length > 0;
for (const { name } of devices) {
  const problems: string[] = [];
  console.log(JSON.stringify(await collect(name, problems)));
  healthy &&= problems.length === 0;
}
exit(healthy ? 0 : 1);
