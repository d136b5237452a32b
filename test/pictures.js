// npm run pictures: drives the real program on a terminal, and saves its screen under docs/.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import xterm from '@xterm/headless';
import { MFTSH, ROOT, scratch } from './support/paths.js';
import { openTerminal } from './support/terminal.js';

const CELL = { width: 8.4, height: 18 };
const MARGIN = 14;
const [BACKGROUND, FOREGROUND] = ['#14171f', '#d8dee9'];
const COLOURS = [
  '#3b4252',
  '#f07178',
  '#a3d977',
  '#ebcb8b',
  '#81a1f1',
  '#d49bea',
  '#7fd4e0',
  '#e5e9f0',
];
const BARS = '▁▂▃▄▅▆▇█';

const escaped = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
const xOf = (column) => Number((MARGIN + column * CELL.width).toFixed(1));
const box = (column, cells, y, height, fill) =>
  `<rect x="${xOf(column)}" y="${y}" width="${(cells * CELL.width).toFixed(1)}" height="${height}" fill="${fill}"/>`;

/** The cells of a line, joined where they look alike. */
function runsOf(line) {
  const runs = [];
  for (let column = 0; column < line.length; column++) {
    const cell = line.getCell(column);
    const colour = cell.isFgPalette() ? COLOURS[cell.getFgColor() % 8] : FOREGROUND;
    const look = {
      colour,
      bold: !!cell.isBold(),
      dim: !!cell.isDim(),
      inverse: !!cell.isInverse(),
    };
    const key = JSON.stringify(look);
    if (runs.at(-1)?.key !== key) runs.push({ key, ...look, column, text: '' });
    runs.at(-1).text += cell.getChars() || ' ';
  }
  return runs;
}

/** Each word is placed by its cells, and each bar is drawn, so that no font can shift them. */
function shapesOf({ colour, bold, dim, inverse, column, text }, top) {
  const fill = inverse ? BACKGROUND : colour;
  const style = `fill="${fill}"${bold ? ' font-weight="bold"' : ''}${dim ? ' opacity=".6"' : ''}`;
  const shapes = [...text.matchAll(/[▁-█]|[^ ▁-█]+/g)].map(({ 0: word, index }) => {
    const height = (BARS.indexOf(word) + 1) * 2;
    if (height > 0) return box(column + index, 1, top + CELL.height - height, height, fill);
    return `<text x="${xOf(column + index)}" y="${top + 14}" ${style}>${escaped(word)}</text>`;
  });
  return [...(inverse ? [box(column, text.length, top, CELL.height, colour)] : []), ...shapes];
}

async function toSvg(raw, { cols, rows }) {
  const screen = new xterm.Terminal({ cols, rows, allowProposedApi: true });
  await new Promise((resolve) => screen.write(raw, resolve));
  const { active } = screen.buffer;
  const lines = Array.from({ length: rows }, (_, row) => active.getLine(active.viewportY + row));
  const used = lines.slice(0, lines.findLastIndex((line) => line.translateToString(true)) + 1);
  const [width, height] = [Math.ceil(xOf(cols) + MARGIN), used.length * CELL.height + 2 * MARGIN];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="DejaVu Sans Mono, Menlo, monospace" font-size="14">`,
    `<rect width="${width}" height="${height}" rx="8" fill="${BACKGROUND}"/>`,
    ...used.map((line, row) =>
      runsOf(line)
        .flatMap((run) => shapesOf(run, MARGIN + row * CELL.height))
        .join(''),
    ),
    '</svg>\n',
  ].join('\n');
}

async function picture(name, size, args, drive) {
  let end;
  const owner = { teardown: (work) => (end = work) };
  const terminal = openTerminal(owner, MFTSH, args, { ...size, cwd: scratch() });
  try {
    await terminal.prompt();
    await drive(terminal);
    writeFileSync(join(ROOT, `docs/${name}.svg`), await toSvg(terminal.raw(), size));
  } finally {
    end();
    await terminal.ended;
  }
}

await picture('shell', { cols: 96, rows: 50 }, [], async (terminal) => {
  for (const line of [
    'dev.temp.read()',
    'dev.flash.read(0, 32)',
    "dev.reg.get('MTMP', { sensor_index: 0 }).temperature / 8",
    'mcra 0xf0014.0:16',
    'flint q',
    'dev.cr.write(0x1000, 1)',
  ])
    await terminal.enter(line);
});

await picture(
  'trace-viewer',
  { cols: 96, rows: 20 },
  ['-d', 'sim:cx5,fault=restless'],
  async (terminal) => {
    const sources = "['port1.rxPackets', 'temperature']";
    terminal.type(
      `view(dev.trace.stream({ mask: 0xffffffff, sources: ${sources}, period: 0.25 }))\r`,
    );
    await terminal.shows({
      test: (text) => /following/.test(text) && !/\n\n/.test(text) && /[▁-█]{40}/.test(text),
    });
    terminal.type(' ');
    await terminal.shows(/paused[^]*q quit/);
  },
);
