// npm run bench [-- NAME...]: each figure beside its peer's, as a Markdown table.
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';

const chosen = process.argv.slice(2);
const names = readdirSync(new URL('.', import.meta.url))
  .flatMap((file) => /^(.*)\.bench\.js$/.exec(file)?.[1] ?? [])
  .filter((name) => chosen.length === 0 || chosen.includes(name));

const figure = (value) =>
  value.toLocaleString('en-US', { maximumFractionDigits: value < 100 ? 1 : 0 });
const printRow = (...cells) => console.log(`| ${cells.join(' | ')} |`);

console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0].model}\n`);
printRow('Measure', 'Unit', 'mftsh', 'Peer', 'Ratio', 'Target', 'Met');
printRow(...Array(7).fill('---'));
for (const name of names) {
  const { needs, rows } = await import(`./${name}.bench.js`);
  const lack = needs.map((need) => need()).find(Boolean);
  if (lack) {
    console.error(`${name} is skipped: it ${lack}`);
    continue;
  }
  for await (const { what, unit, ours, peer, peerName, target } of rows()) {
    const met = target.holds(ours / peer, ours) ? 'yes' : '**no**';
    const ratio = (ours / peer).toFixed(3);
    printRow(what, unit, figure(ours), `${figure(peer)} (${peerName})`, ratio, target.text, met);
  }
}
