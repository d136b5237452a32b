// npm run bench [-- NAME...]: each figure beside its peer's, as one Markdown table.
// A row is { what, unit, ours, peer, peerName }, and may add { floor, floorName } and a target.
// The floor is the best figure that any program on Node could reach.
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';

const chosen = process.argv.slice(2);
const names = readdirSync(new URL('.', import.meta.url))
  .flatMap((file) => /^(.*)\.bench\.js$/.exec(file)?.[1] ?? [])
  .filter((name) => chosen.length === 0 || chosen.includes(name));

const figure = (value) =>
  value.toLocaleString('en-US', { maximumFractionDigits: value < 100 ? 1 : 0 });
const named = (value, name) => (value === undefined ? '' : `${figure(value)} (${name})`);
const printRow = (...cells) => console.log(`| ${cells.join(' | ')} |`);

console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0].model}\n`);
printRow('Measure', 'Unit', 'mftsh', 'Peer', 'Ratio', 'Floor', 'Target', 'Met');
printRow(...Array(8).fill('---'));
for (const name of names) {
  const { needs, rows } = await import(`./${name}.bench.js`);
  const lack = needs.map((need) => need()).find(Boolean);
  if (lack) {
    console.error(`${name} is skipped: it ${lack}`);
    continue;
  }
  for await (const { what, unit, ours, peer, peerName, floor, floorName, target } of rows()) {
    const met = target && (target.holds(ours / peer, ours) ? 'yes' : '**no**');
    const figures = [figure(ours), named(peer, peerName), (ours / peer).toFixed(3)];
    printRow(what, unit, ...figures, named(floor, floorName), target?.text ?? '', met ?? '');
  }
}
