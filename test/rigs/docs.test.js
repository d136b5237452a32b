// Runs the manual's examples as they are written. The pages on plugins, remote devices and fleets
// are run beside those features, and so is the viewer. The recipes are run by recipes.test.js.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { BUILT_IN_PLUGINS } from '../../plugins/built-in.ts';
import { Catalog } from '../../plugins/runtime/catalog.ts';
import { blocksOf, pageText, pagesIn, patternOf, transcriptOf } from '../support/docs.js';
import { fabric, onFabric } from '../support/fabric.js';
import { kernelRig, onI2c } from '../support/kernel-rig.js';
import { mstflint, needs, rig } from '../support/needs.js';
import { ROOT, scratch } from '../support/paths.js';
import { follow, stepsOf } from '../support/recipe.js';
import { checkRigClean, inLab } from '../support/rig.js';
import { mftsh, run } from '../support/run.js';

const SEPARATOR = '== next ==';
const DUMP_LINE = /^0x[\da-f]{8} 0x[\da-f]{8}$/m;
const withoutViewer = (text) => text.replace(/^.*(--view|view\().*\n/gm, '');
const recipe = (page, index = 0) => `set -e\n${withoutViewer(blocksOf(page, 'sh')[index])}`;
const bash = (script, cwd = scratch()) => run('bash', ['-c', script], { cwd });
const saved = (name, text) => `cat >${name} <<'END'\n${text}END\n`;

function check(t, { status, stdout, stderr }, ...patterns) {
  t.equal(status, 0, status === 0 ? 'it runs' : stderr);
  for (const pattern of patterns) t.match(stdout, pattern);
}

function checkTranscript(t, page, cwd) {
  const steps = transcriptOf(page);
  const input = steps.map(({ typed }) => `${typed}\nprint('${SEPARATOR}')\n`).join('');
  const { status, stdout, stderr } = mftsh(['--sim'], { input, cwd });
  t.strictSame({ status, stderr, some: steps.length > 3 }, { status: 0, stderr: '', some: true });
  const printed = stdout.split(SEPARATOR);
  steps.forEach(({ typed, shown }, index) => {
    t.match(printed[index].replace(/ +$/gm, '').trim(), patternOf(shown), typed);
  });
}

t.test('the README', async (t) => checkTranscript(t, '../README.md', scratch()));

t.test('the tutorial', needs(mstflint), async (t) => {
  const folder = scratch();
  checkTranscript(t, 'tutorial.md', folder);
  check(t, bash(recipe('tutorial.md'), folder), /confirmed:? +true/, /^47 °C$/m, /dwords changed/);
  t.ok(existsSync(join(folder, 'errors.json')));
});

t.test('firmware', async (t) => {
  const script = `${recipe('firmware.md')} mftsh sim reset sim:cx5,state=card
    mftsh flint -d sim:cx5,state=card q`;
  check(t, bash(script), /16\.36\.1000.*\nFW Version: +16\.35\.2000\nFW Release/s);
});

t.test('triggers', async (t) => {
  const steps = stepsOf(/^## Triggers and limits$.*?^## /ms.exec(pageText('tracing.md'))[0]);
  t.ok(steps.length > 3, 'there are examples');
  await follow(t, steps);
});

t.test('registers at the prompt', needs(mstflint), async (t) => {
  const input = blocksOf('inspecting.md', 'js')[0];
  check(t, mftsh(['--sim', '--allow', 'write'], { input }), /MTMP/, /admin_status/, /symbol_error/);
});

t.test('a script', async (t) => {
  const cwd = scratch({ 'all.ts': blocksOf('scripts.md', 'ts')[0] });
  check(t, mftsh(['run', '-d', 'sim:cx5', '-d', 'sim:cx7', 'all.ts'], { cwd }), /cx5 47.*\n.*cx7/);
});

t.test('dumps', needs(mstflint), async (t) => {
  // Seven dumps through sysfs would take half a minute.
  const script = recipe('dumps.md')
    .replaceAll('03:00.0', 'sim:cx5')
    .replace('run', 'run -d sim:cx5');
  const result = bash(`${script} cat out/report.json; head -n 1 before.txt`);
  check(t, result, /^0 of \d+ dwords changed/m, /ConnectX-5/, DUMP_LINE);
});

t.test('pages that name a PCI card', needs(rig, mstflint), async (t) => {
  const results = inLab(['sim:cx5,temp=95'], {
    tracing: `${recipe('tracing.md')} cat hot.json; test -s hot.mftsnap`,
    background: `${saved('lines', withoutViewer(blocksOf('tracing.md', 'js')[0]))}
      mftsh <lines && mftsh itrace --from run.mftrace`,
    sampler: `${saved('a.toml', blocksOf('tracing.md', 'toml')[0])}
      mftsh mlxtrace -d 03:00.0 -c a.toml --count 5 -o a.mftrace && mftsh mlxtrace -p -i a.mftrace`,
    metrics: `${recipe('inspecting.md')} cat mftsh.prom`,
    recordings: recipe('recordings.md'),
  });
  checkRigClean(t, results);
  check(t, results.tracing, /traceEvents/, /temperature/);
  check(t, results.background, /mark: cable out/);
  check(t, results.sampler, /heat = 95/);
  check(t, results.metrics, /^mftsh_temperature_celsius\{.*\} 95$/m);
  check(t, results.recordings, /^95 °C\n95 °C\n95\s*$/);
});

t.test('the simulator', needs(rig, mstflint), async (t) => {
  const script = `${saved('check-cards.sh', '#!/bin/sh\nmftsh mget_temp -d 03:00.0\n')}
    chmod +x check-cards.sh; ${recipe('simulator.md')}`;
  const result = run('unshare', ['--map-root-user', '--net', 'bash', '-c', script], {
    cwd: scratch(),
  });
  check(t, result, /FW Version: +16\.35\.2000/, /^110/m);
});

t.test('I2C', needs(kernelRig, mstflint), async (t) => {
  const [board, [inCage, lines]] = [blocksOf('i2c.md', 'toml')[0], blocksOf('i2c.md', 'js')];
  const results = onI2c(['sim:cx3pro'], {
    commands: recipe('i2c.md').replace('i2c-3', 'i2c-70').replaceAll('03:00.0', 'sim:cx5'),
    calls: `${saved('board.toml', board)}${saved('lines', lines)}
      mftsh -d mtusb-1 --allow write <lines && mftsh i2c -x 2 mtusb-1 r 0x56 0`,
  });
  check(t, results.commands, /^0x50 {2}cage 0 \(port 1\)\n53494D55/, /0x56/, DUMP_LINE, /serial/i);
  check(t, results.calls, /^1234$/m);
  check(t, mftsh(['--sim', '--allow', 'write'], { input: inCage }), /^Bus: cage 1/m, /4b 00 fb 00/);
});

t.test('in-band', needs(fabric, mstflint), async (t) => {
  const { all } = onFabric(['sim:switchib'], {
    all: `${recipe('inband.md')} head -n 1 switch.txt`,
  });
  check(t, all, /Added 1 in-band/, /^54\s*$/m, /firmware +ok/, DUMP_LINE);
});

t.test('the table of vendor commands is complete, and names real calls', async (t) => {
  const table = pageText('vendor-commands.md');
  const catalog = new Catalog(BUILT_IN_PLUGINS);
  const unknown = [...table.matchAll(/dev\.(\w+)\.(\w+)\(/g)].filter(
    ([, object, name]) => !catalog.objects.get(object)?.operations[name],
  );
  const namesIn = (text, pattern) => [...text.matchAll(pattern)].map(([, name]) => name);
  const tools = namesIn(pageText('reference.md').split('## Tools')[1], /^### (\w+)/gm);
  const verbs = namesIn(mftsh(['flint', '-h']).stdout, /^ {2}(?!flint)(\w+)/gm);
  t.ok(tools.includes('mst') && verbs.includes('wbne'));
  const missing = [...tools, ...verbs.map((verb) => `flint ${verb}`)].filter(
    (command) => !new RegExp(`\`${command}[\` ]`).test(table),
  );
  t.strictSame({ unknown, missing }, { unknown: [], missing: [] });
});

t.test('every link leads to a file and a heading, and the README lists every page', async (t) => {
  const pages = [...pagesIn('.'), ...pagesIn('recipes')];
  const linksOf = (page) =>
    [...pageText(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]+))?\)/g)].map(
      ([, file, anchor]) => ({ page, target: file ? join(page, '..', file) : page, anchor }),
    );
  const anchorsOf = (page) =>
    [...pageText(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const isDead = ({ target, anchor }) =>
    !existsSync(join(ROOT, 'docs', target)) || (anchor && !anchorsOf(target).includes(anchor));
  const dead = [...pages, '../README.md'].flatMap(linksOf).filter(isDead);
  const listed = linksOf('../README.md').map(({ target }) => join(ROOT, 'docs', target));
  const unlisted = pages.filter((page) => !listed.includes(join(ROOT, 'docs', page)));
  t.strictSame({ dead, unlisted }, { dead: [], unlisted: [] });
});
